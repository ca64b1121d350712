"""Any life model written out the slow way, from scipy.stats and adaptive quadrature, in the words of the REST API.

It shares no code with `models/`, and is the independent reference for the likelihood and the quantities.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize

from tests.scipy_laws import LAWS

_LAW_FUNCTIONS = {
    "linear": lambda x: x,
    "power": math.log,
    "reciprocal": lambda x: 1 / x,
    # Eyring's scale is also divided by the kelvins, in `Unit._predicted`.
    **dict.fromkeys(("arrhenius", "eyring"), lambda kelvin: 1 / (8.617333262e-5 * kelvin)),
}
_TO_KELVIN = {"C": lambda x: x + 273.15, "F": lambda x: (x - 32) / 1.8 + 273.15}


def _argument(term, stress):
    return _TO_KELVIN.get(term.get("unit"), float)(stress[term["stress"]])


@lru_cache
def _law(distribution, shape):
    """SciPy takes far longer to freeze a law than to evaluate it."""
    return LAWS[distribution](shape)


def integral(function, bounds):
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-11, limit=200)[0] for a, b in pairwise(bounds))


def written_out(steps, until):
    """(start, end, stress, ramp) of every stretch before `until`, with each cycle repeated in full."""
    stretches, start = [], 0.0
    for index, step in enumerate(steps):
        end = until if index == len(steps) - 1 else min(step["end"], until)
        parts, origin = step.get("cycle") or [step | {"end": math.inf}], start
        while start < end:
            for part in parts:
                stop = min(origin + part["end"], end)
                if stop > start:
                    stretches.append((start, stop, part.get("stress", {}), part.get("ramp", {})))
                    start = stop
            origin = start
    return stretches


@dataclass
class Unit:
    """One unit of a model with these `values`: {cause: {name: value}}."""

    model: dict
    values: dict
    steps: list
    stress: dict
    factors: dict

    def _own(self, cause):
        return self.model | self.model.get("by_cause", {}).get(cause, {})

    def _columns(self, term, stress):
        if "product" in term:
            first, second = (self._columns(each, stress) for each in term["product"])
            return {f"{a}*{b}": x * y for a, x in first.items() for b, y in second.items()}
        if "factor" in term:
            return {f"{term['factor']}={self.factors[term['factor']]}": 1.0}
        return {term["stress"]: _LAW_FUNCTIONS[term["law"]](_argument(term, stress))}

    def _predicted(self, cause, role, suffix, stress, step=0):
        values, rule = self.values[cause], self._own(cause).get(role, "constant")
        if rule == "constant":
            return values.get(role + suffix)
        if rule == "per_step":
            return values[f"scale{suffix}[{step + 1}]"]
        if "ratios" in rule:
            return values[f"scale{suffix}"] * rule["ratios"][step]
        if "levels_of" in rule:
            level = self.factors | {name: f"{value:g}" for name, value in stress.items()}
            return values[f"scale{suffix}[{','.join(f'{name}={level[name]}' for name in rule['levels_of'])}]"]
        prefix = "" if role == "scale" else "shape_"
        columns = {name: x for term in rule for name, x in self._columns(term, stress).items()}
        slopes = sum(values.get(f"{prefix}coef{suffix}[{name}]", 0) * x for name, x in columns.items())
        kelvins = math.prod(_argument(term, stress) for term in rule if term.get("law") == "eyring")
        return math.exp(values[f"{prefix}intercept{suffix}"] + slopes) / kelvins

    def _rate(self, cause, suffix, stretch, time):
        start, _, stress, ramp = stretch
        now = self.stress | {name: value + ramp.get(name, 0) * (time - start) for name, value in stress.items()}
        step = sum(each["end"] <= start for each in self.steps[:-1])
        return 1 / self._predicted(cause, "scale", suffix, now, step)

    def _exposure_and_rate(self, cause, suffix, time):
        stretches, exposure = written_out(self.steps, time), 0.0
        for stretch in stretches:
            if stretch[3]:
                exposure += integral(lambda t, stretch=stretch: self._rate(cause, suffix, stretch, t), stretch[:2])
            else:
                exposure += (stretch[1] - stretch[0]) * self._rate(cause, suffix, stretch, 0)
        return exposure, self._rate(cause, suffix, stretches[-1], time)

    def cause_law(self, cause, time):
        """One cause's distribution function and density."""
        values = self.values[cause]
        running, weight = time - values.get("threshold", 0), values.get("weight", 1)
        failed = density = 0.0
        for suffix, share in (("", weight), ("_2", 1 - weight)):
            if share and running > 0:
                law = _law(self._own(cause)["distribution"], self._predicted(cause, "shape", suffix, self.stress))
                exposure, rate = self._exposure_and_rate(cause, suffix, running)
                failed, density = failed + share * law.cdf(exposure), density + share * law.pdf(exposure) * rate
        return values.get("susceptible_fraction", 1) * np.array([failed, density])

    def survival(self, time):
        return math.prod(1 - self.cause_law(cause, time)[0] for cause in self.values)

    def density(self, time, causes=None):
        """Of a failure from one of these causes."""
        laws = {cause: self.cause_law(cause, time) for cause in self.values}
        return sum(
            laws[cause][1] * math.prod(1 - law[0] for other, law in laws.items() if other != cause)
            for cause in causes or self.values
        )

    def _bounds(self, start, end):
        return [start, *(stretch[0] for stretch in written_out(self.steps, end) if stretch[0] > start), end]

    def chance_within(self, start, end, causes=None):
        if not causes or len(causes) == len(self.values):
            return self.survival(start) - self.survival(end)
        return integral(lambda time: self.density(time, causes), self._bounds(start, end))

    def quantile(self, probability, latest):
        return optimize.brentq(lambda time: 1 - self.survival(time) - probability, 1e-9, latest, xtol=1e-13, rtol=1e-13)

    def mean(self, latest):
        return integral(self.survival, self._bounds(0, latest))


def unit_of(model, values, steps=None, stress=None, factors=None):
    by_cause = values if all(isinstance(each, dict) for each in values.values()) else {None: values}
    return Unit(model, by_cause, steps or [{"end": None}], stress or {}, factors or {})


def log_likelihood(model, values, rows, design=None):
    """Of failure-time rows that list every unit."""
    total, design = 0.0, design or {}
    for row in rows:
        steps = design.get("profiles", {}).get(row.get("profile")) or design.get("steps")
        unit = unit_of(model, values, steps, row.get("stress"), row.get("factors"))
        causes, entered = [row["cause"]] if "cause" in row else row.get("possible_causes"), row.get("entered", 0)
        if row.get("status") == "survived":
            chance = unit.survival(row["time"])
        elif "after" in row:
            chance = unit.chance_within(max(row["after"], entered), row["time"], causes)
        else:
            chance = unit.density(row["time"], causes)
        total += row.get("count", 1) * math.log(chance / unit.survival(entered))
    return total


def rows_of_counts(counts):
    """Inspections in order of time, or one-shot groups, as failure-time rows. Every survivor must be `removed`."""
    rows, previous = [], {}
    for count in counts:
        group = {name: count[name] for name in ("stress", "factors", "profile") if name in count}
        after = 0 if "tested" in count else previous.get(str(group), 0)
        previous[str(group)], by_cause = count["time"], count.get("failed_by_cause", {})
        failed = group | {"time": count["time"], "after": after}
        rows += [failed | {"cause": cause, "count": units} for cause, units in by_cause.items()]
        rows.append(failed | {"count": count["failed"] - sum(by_cause.values())})
        left = count["tested"] - count["failed"] if "tested" in count else count["removed"]
        rows.append(group | {"time": count["time"], "status": "survived", "count": left})
    return [row for row in rows if row["count"]]
