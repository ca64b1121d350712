"""How many units enter each step when survivors are withdrawn (Han §3.3, §3.5 and §3.6).

`rise` is the rise of the cumulative hazard in each step, of shape (plans, steps). `fractions` are the shares of
the survivors withdrawn after each step but the last. Counts are for one unit at the start.
"""

import numpy as np
from scipy import stats

from models.data.protocol import withdrawn
from models.data.stress_path import starts_of
from models.numerics.arrays import Floats, ignoring_float_errors, log_one_minus_exp

_MOST_ROUNDS = 80
_NEARLY_ALL = 1 - 1e-9
_MOST_CHAIN_CELLS, _SIMULATED_TESTS = 300_000, 20_000


@ignoring_float_errors
def entering(rise: Floats, fractions: Floats) -> Floats:
    """Han (3.3.3)."""
    kept = np.cumprod(np.exp(-rise[:, :-1]) * (1 - fractions), axis=1)
    return np.concatenate([np.ones((len(rise), 1)), kept], axis=1)


@ignoring_float_errors
def withdrawn_share(rise: Floats, fractions: Floats) -> Floats:
    """The expected share of all units that is withdrawn before the last step: (plans,)."""
    return (entering(rise, fractions)[:, :-1] * np.exp(-rise[:, :-1]) * fractions).sum(axis=1)


def last_step_chance(units: int, surviving: Floats, fractions: Floats, rng: np.random.Generator) -> float:
    """That at least one of `units` enters the last step, with removals rounded down as they are in the test.

    `surviving` and `fractions` have one entry for each step but the last. The number at risk is a Markov chain, which
    is followed exactly while that is cheap, and simulated beyond. Han (3.5.3) does not round the removals.
    """
    if units**2 * len(fractions) > _MOST_CHAIN_CELLS:
        at_risk = np.full(_SIMULATED_TESTS, units)
        for chance, fraction in zip(surviving, fractions, strict=True):
            survivors = rng.binomial(at_risk, chance)
            at_risk = survivors - withdrawn(survivors, 0, fraction)
        return float((at_risk > 0).mean())
    counts = np.arange(units + 1)
    law = (counts == units).astype(float)
    for chance, fraction in zip(surviving, fractions, strict=True):
        of_survivors = law @ stats.binom.pmf(counts, counts[:, None], chance if chance > 1e-200 else 0.0)
        law = np.bincount(counts - withdrawn(counts, 0, fraction), of_survivors, units + 1)
    return min(float(law[1:].sum()), 1.0)


@ignoring_float_errors
def fractions_for_overall(rise: Floats, share: float, conditional_units: int | None = None) -> Floats:
    """The fractions that withdraw `share` of all units after each step, on average; NaN where too few survive.

    Given that the last step is reached, the survivors of a step depend on later fractions too, so these are the
    fixed point of a forward pass.
    """
    fractions = _forward_pass(rise, share, np.ones_like(rise[:, 1:]))
    change = np.zeros(len(rise))
    for _ in range(_MOST_ROUNDS if conditional_units else 0):
        log_h, log_v, reaching = _extinction(rise, fractions, conditional_units or 0)
        updated = _forward_pass(rise, share, -np.expm1(log_h + log_v)[:, 1:] / reaching)
        fractions, change = updated, np.abs(updated - fractions).max(axis=1)
        if not (change > 1e-13).any():
            break
    possible = (change < 1e-9) & ((fractions >= 0) & (fractions < _NEARLY_ALL)).all(axis=1)
    return np.where(possible[:, None], fractions, np.nan)


def _forward_pass(rise: Floats, share: float, uplift: Floats) -> Floats:
    """`uplift` is the ratio of each step's conditional survivors to its unconditional ones."""
    fractions, at_risk = np.empty_like(uplift), np.ones(len(rise))
    for step in range(uplift.shape[1]):
        survivors = at_risk * np.exp(-rise[:, step])
        fractions[:, step] = np.minimum(share / (survivors * uplift[:, step]), _NEARLY_ALL)
        at_risk = survivors * (1 - fractions[:, step])
    return fractions


def _extinction(rise: Floats, fractions: Floats, units: int) -> tuple[Floats, Floats, Floats]:
    """ln H of Han (3.5.2), ln V of his Theorem 3.5.1, and the chance (3.5.3) of reaching the last step."""
    log_h = np.full(rise.shape, -np.inf)
    for step in reversed(range(rise.shape[1] - 1)):
        onward = log_one_minus_exp((1 - fractions[:, step]) * log_h[:, step + 1])
        log_h[:, step] = log_one_minus_exp(onward - rise[:, step])
    log_v = np.full(rise.shape, -np.inf)
    log_v[:, :-1] = (units - 1) * log_h[:, :1] - starts_of(np.cumsum(fractions * log_h[:, 1:], axis=1))
    return log_h, log_v, -np.expm1(units * log_h[:, :1])


@ignoring_float_errors
def conditional_entering(rise: Floats, fractions: Floats, units: int) -> Floats:
    """Han's A_i of (3.5.7) over F_i: the count that gives the information of exponential lives, given that one of
    `units` reaches the last step. The exposure in it is τ/θ_i, as his Appendix B has it.
    """
    log_h, log_v, reaching = _extinction(rise, fractions, units)
    weights = -np.expm1(log_v) + rise / np.expm1(-rise) * np.expm1(log_h) * np.exp(log_v)
    return np.where(weights >= 0, entering(rise, fractions) * weights / reaching, np.nan)
