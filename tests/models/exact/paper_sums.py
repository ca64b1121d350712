"""The papers' own alternating sums for P(estimator > ξ), in mpmath: the reference for the exact engine.

They follow the printed formulas term by term and share no code with the product. Use them within
`mpmath.workdps`, with more digits than there are units.
"""

from itertools import product
from math import comb

from mpmath import binomial, exp, factorial, fsum, gammainc, mpf


def _upper_gamma(x, shape):
    return gammainc(shape, x, regularized=True) if x > 0 else mpf(1)


def _multinomial(total, *counts):
    return factorial(total) / factorial(total - sum(counts)) / _product(factorial(count) for count in counts)


def _product(factors):
    result = mpf(1)
    for factor in factors:
        result *= factor
    return result


def two_steps(step, xi, n, change, stop, means):
    """Balakrishnan, Xie and Kundu (24) and (25)."""
    xi, first, second = mpf(xi), mpf(means[0]), mpf(means[1])
    p1 = 1 - exp(-change / first)
    p2 = (1 - p1) * (1 - exp(-(stop - change) / second))
    p3 = 1 - p1 - p2
    if step == 1:
        terms = (
            (-1) ** k
            * binomial(n, i)
            * binomial(i, k)
            * ((1 - p1) ** (n - i) - p3 ** (n - i))
            * (1 - p1) ** k
            * _upper_gamma((i * xi - (n - i + k) * change) / first, i)
            for i in range(1, n)
            for k in range(i + 1)
        )
    else:
        terms = (
            (-1) ** k
            * _multinomial(n, i, j)
            * binomial(j, k)
            * p1**i
            * p3 ** (n - i - j + k)
            * (1 - p1) ** (j - k)
            * _upper_gamma((j * xi - (n - i - j + k) * (stop - change)) / second, j)
            for i in range(1, n)
            for j in range(1, n - i + 1)
            for k in range(j + 1)
        )
    return fsum(terms) / (1 - (1 - p1) ** n - (1 - p2) ** n + p3**n)


def progressive(xi, n, length, removals, mean):
    """Han (2.4.9). `removals` maps the survivors of each interval but the last to the number withdrawn."""
    xi, mean = mpf(xi), mpf(mean)

    def paths(at_risk, later):
        for failed in range(at_risk + 1):
            alive = at_risk - failed
            onward = paths(alive - later[0](alive), later[1:]) if later else [(1, 0, 0)]
            for ways, failures, survived in onward:
                yield comb(at_risk, failed) * ways, failed + failures, alive + survived

    ways_to = {}
    for ways, failures, survived in paths(n, removals):
        ways_to[failures, survived] = ways_to.get((failures, survived), 0) + ways
    none_fail = fsum(ways * exp(-length * survived / mean) for (d, survived), ways in ways_to.items() if d == 0)
    # Terms with the same number of failures and the same shift share their gamma function.
    shifted = {}
    for (d, survived), ways in ways_to.items():
        for j in range(d + 1 if d else 0):
            shifted[d, survived + j] = shifted.get((d, survived + j), 0) + (-1) ** j * ways * comb(d, j)
    return fsum(
        ways * exp(-length * shift / mean) * _upper_gamma((d * xi - length * shift) / mean, d)
        for (d, shift), ways in shifted.items()
    ) / (1 - none_fail)


def two_causes(step, cause, xi, n, change, means, stop=None, failures=None):
    """Han's Corollary 5.3.3 with a time limit `stop`, or 4.3.3 with `failures`. `means` is by step, then cause."""
    xi = mpf(xi)
    totals = [1 / mpf(row[0]) + 1 / mpf(row[1]) for row in means]
    shares = [1 / mpf(mean) / total for row, total in zip(means, totals, strict=True) for mean in row]
    lengths = [mpf(change), None if stop is None else mpf(stop) - change]
    surviving = [
        None if length is None else exp(-total * length) for total, length in zip(totals, lengths, strict=True)
    ]
    existing, tail = [], []
    for counts in product(range(1, n), repeat=4):
        early, late = sum(counts[:2]), sum(counts[2:])
        if early + late > n or failures not in (None, early + late):
            continue
        chance = _product(share**count for share, count in zip(shares, counts, strict=True))
        chance *= (1 - surviving[0]) ** early * surviving[0] ** (n - early)
        if stop is None:
            chance *= _multinomial(n, *counts[:2]) * binomial(late, counts[2])
        else:
            chance *= _multinomial(n, *counts) * (1 - surviving[1]) ** late * surviving[1] ** (n - early - late)
        existing.append(chance)
        own, failed, left = counts[2 * step + cause - 3], (early, late)[step - 1], n - early - late * (step == 2)
        total, length, q = totals[step - 1], lengths[step - 1], surviving[step - 1]
        if length is None:
            tail.append(chance * _upper_gamma(own * total * xi, failed))
            continue
        tail += [
            chance
            / (1 - q) ** failed
            * (-q) ** k
            * binomial(failed, k)
            * _upper_gamma(total * (own * xi - (left + k) * length), failed)
            for k in range(failed + 1)
        ]
    return fsum(tail) / fsum(existing)


def truncated_sum_tail(s, d, rate):
    """P(S_d > s) for d exponentials of this rate truncated to [0, 1]: the kernel of all the sums above."""
    rate, q = mpf(rate), exp(-mpf(rate))
    return fsum((-q) ** k * binomial(d, k) * _upper_gamma(rate * (mpf(s) - k), d) for k in range(d + 1)) / (1 - q) ** d
