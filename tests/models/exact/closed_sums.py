"""P(estimator > ξ) for any protocol, as an alternating sum of shifted gamma laws in mpmath. It shares no product code.

With γ₀ > … > γ_d at risk between the d failures of a step of length Δ, partial fractions give the step's time on test
the law Σₗ γ₀ ⋯ γ_(d−1) / Π_(m≠l) (γₘ − γₗ) · e^(−λΔγₗ) · (Δγₗ + a gamma variable of shape d).
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import ceil, comb, floor, inf, prod

import mpmath
from mpmath import exp, fsum, gammainc, mpf


@dataclass
class Run:
    """Step i has the mean `means[i]`. `removals` follow the steps: a count, or a fraction given as text."""

    units: int
    lengths: list
    means: list
    removals: tuple = ()
    stop: int | None = None
    waits: bool = False
    scheme: tuple = ()
    rounding: str = "down"

    def after_failure(self, at_risk, failures):
        if failures == self.stop and not self.waits:
            return 0
        return at_risk - 1 - (self.scheme[failures - 1] if failures < len(self.scheme) else 0)

    def after_step(self, at_risk, step):
        removal = self.removals[step] if step < len(self.removals) else 0
        rounded = {"down": floor, "up": ceil, "nearest": lambda x: floor(x + Fraction(1, 2))}[self.rounding]
        return max(at_risk - (rounded(at_risk * Fraction(removal)) if isinstance(removal, str) else removal), 0)


def _step_terms(run, at_risk, before, length, rate):
    """(failures, those left at risk, shift, weight)."""
    levels = [at_risk]
    while True:
        failures = len(levels) - 1
        if length == inf and levels[-1] == 0:
            yield failures, 0, Fraction(0), mpf(1)
        for level in levels if length < inf else ():
            ways = mpf(prod(levels[:-1])) / prod(other - level for other in levels if other != level)
            yield failures, levels[-1], level * Fraction(length), ways * exp(-rate * mpf(length) * level)
        if levels[-1] == 0:
            return
        levels.append(run.after_failure(levels[-1], before + failures + 1))


def _outcomes(run, rates, target):
    """{(failures under each mean, shift of the target's time on test): weight}."""
    states = {(run.units, (0,) * len(rates), Fraction(0)): mpf(1)}
    for step, (length, mean) in enumerate(zip(run.lengths, run.means, strict=True)):
        following, terms = defaultdict(mpf), {}
        for (at_risk, counts, shift), weight in states.items():
            key = at_risk, sum(counts)
            if key not in terms:
                terms[key] = list(_step_terms(run, *key, length, fsum(rates[mean])))
            for failures, left, more, factor in terms[key]:
                if run.waits and step == len(run.lengths) - 1:
                    failures += min(max(run.stop - sum(counts) - failures, 0), left)
                seen = tuple(count + failures * (index == mean) for index, count in enumerate(counts))
                following[run.after_step(left, step), seen, shift + more * (mean == target)] += weight * factor
        states = following
    return [(counts, shift, weight) for (_, counts, shift), weight in states.items()]


def _covering(rates, failures):
    """The chance that each of these causes takes one of so many failures."""
    if not rates:
        return mpf(failures == 0)
    subsets = product([0, 1], repeat=len(rates))
    return fsum(
        (-1) ** (len(rates) - sum(kept))
        * (fsum(k * r for k, r in zip(kept, rates, strict=True)) / fsum(rates)) ** failures
        for kept in subsets
    )


def tail(runs, means, cell, values, digits=60):
    """For independent `runs`, at each of `values`. `means` is by mean, then cause, and `cell` indexes it."""
    with mpmath.workdps(digits):
        rates, (target, cause) = [[1 / mpf(mean) for mean in row] for row in means], cell
        pooled = {((0,) * len(rates), Fraction(0)): mpf(1)}
        for run in runs:
            joined = defaultdict(mpf)
            for ((counts, shift), weight), (more, further, factor) in product(
                pooled.items(), _outcomes(run, rates, target)
            ):
                joined[tuple(map(sum, zip(counts, more, strict=True))), shift + further] += weight * factor
            pooled = joined
        terms = defaultdict(mpf)
        for (counts, shift), weight in pooled.items():
            others = prod(_covering(rates[mean], count) for mean, count in enumerate(counts) if mean != target)
            terms[counts[target], shift] += weight * others
        rate, rivals = fsum(rates[target]), rates[target][:cause] + rates[target][cause + 1 :]
        share, existing, above = rates[target][cause] / rate, mpf(0), [mpf(0)] * len(values)
        for (failures, shift), weight in terms.items():
            for own in range(1, failures + 1) if rivals else [failures] * (failures > 0):
                chance = weight * comb(failures, own) * share**own * (1 - share) ** (failures - own)
                chance *= _covering(rivals, failures - own)
                existing += chance
                for index, value in enumerate(values):
                    left = rate * (own * mpf(value) - mpf(shift.numerator) / shift.denominator)
                    above[index] += chance * (gammainc(failures, left, regularized=True) if left > 0 else 1)
        return [float(each / existing) for each in above]


def tail_of_lots(lots, mean, value):
    """For one mean and `lots` of (units, time limit), where only few failures can give an estimate above `value`.

    With d failures the estimate is at most the full time on test over d, so larger d add nothing to the tail.
    """
    with mpmath.workdps(60):
        full = fsum(units * mpf(limit) for units, limit in lots)
        most, above = int(full / value), mpf(0)
        for counts in product(range(most + 1), repeat=len(lots)):
            failures = sum(counts)
            for signs in product(*(range(count + 1) for count in counts)) if 0 < failures <= most else ():
                parts = list(zip(lots, counts, signs, strict=True))
                ways = prod((-1) ** k * comb(units, d) * comb(d, k) for (units, _), d, k in parts)
                shift = fsum((units - d + k) * mpf(limit) for (units, limit), d, k in parts)
                left = max(failures * mpf(value) - shift, 0) / mean
                above += ways * exp(-shift / mean) * gammainc(failures, left, regularized=True)
        return float(above / (1 - exp(-full / mean)))
