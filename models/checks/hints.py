"""Noticing that failures plainly bend away from a simple distribution, and towards which wider model."""

from dataclasses import replace
from typing import Any

import numpy as np

from models.checks.fit_warning import FitWarning
from models.checks.goodness import expected_failures, residuals
from models.core.fit import Fit
from models.data.inferred_design import as_grouped, is_inspected
from models.errors import Refusal
from models.estimators.maximum_likelihood import maximum_likelihood
from models.life.structure import LifeStructure
from models.numerics.arrays import ignoring_float_errors

_FEWEST_FAILURES, _MOST_CELLS = 15, 5000
# About one sample in twenty from the fitted model passes each screen. It only saves fitting the wider models.
_SCREEN_OF_TIMES, _SCREEN_OF_COUNTS = 0.85, 1.7
# How much lower a wider model's AIC must be: the simple one then has no real support (Burnham and Anderson 2002).
_CLEAR_GAIN = 10.0
_WIDER: dict[str, dict[str, Any]] = {
    "a susceptible fraction (only some units can fail)": {"susceptible_fraction": True},
    "a threshold (no failures before some time)": {"threshold": True},
    "two populations (a weak and a strong one)": {"populations": 2},
}


def _looks_bent(fit: Fit) -> bool:
    data = fit.data
    if is_inspected(data):
        grouped = replace(fit, data=as_grouped(data))
        table, expected = grouped.data.life_table, expected_failures(grouped)
        variance = expected * (1 - expected / np.maximum(table.at_risk, 1))
        used = variance > 0.2
        freedom = max(int(used.sum()) - fit.structure.size, 1)
        pearson = ((table.failed - expected) ** 2 / variance)[used].sum()
        return bool(pearson - freedom > _SCREEN_OF_COUNTS * np.sqrt(2 * freedom))
    # Under the model, the share of all hazard that was spent by each failure is uniform, whatever the censoring.
    hazard = residuals(fit)[0]
    order = np.argsort(hazard)
    hazard, count, failed = hazard[order], data.count[0, order], (data.count[0] * data.failed)[order]
    spent = np.cumsum(np.diff(hazard, prepend=0) * np.cumsum(count[::-1])[::-1])
    gaps = np.abs((np.cumsum(failed) - failed / 2) / failed.sum() - spent / spent[-1])[failed > 0]
    return bool((gaps.max() + 0.5 / failed.sum()) * np.sqrt(failed.sum()) > _SCREEN_OF_TIMES)


@ignoring_float_errors
def may_hint(fit: Fit) -> bool:
    """Whether this is one plain distribution with a free shape that looks bent, on a table that is quick to refit."""
    structure, data = fit.structure, fit.data
    if not isinstance(structure, LifeStructure) or len(structure.laws) > 1 or not structure.is_plain:
        return False
    is_small = data.rows * data.histories.nodes_per_time * structure.size <= _MOST_CELLS
    if not is_small or data.failures[0] < _FEWEST_FAILURES or not structure.laws[0].populations[0].has_free_shape:
        return False
    try:
        return _looks_bent(fit)
    except Refusal:
        return False


@ignoring_float_errors
def hint_at_wider_model(fit: Fit) -> list[FitWarning]:
    """For a maximum-likelihood fit: the wider model that fits plainly better, if one does."""
    structure, data = fit.structure, fit.data
    gains = {}
    for words, extension in _WIDER.items():
        try:
            wider = maximum_likelihood(LifeStructure.for_data(replace(structure.model, **extension), data), data)
        except Refusal:
            continue
        if wider.found[0]:
            gains[words] = 2 * float(wider.log_likelihood[0] - fit.log_likelihood[0]) - 2 * (
                wider.structure.size - structure.size
            )
    best = max(gains, key=lambda words: gains[words], default=None)
    if best is None or gains[best] < _CLEAR_GAIN:
        return []
    message = (
        f"The failures bend away from this distribution. With {best}, the AIC is lower by {gains[best]:.0f}. Compare "
        "the models before you rely on this one."
    )
    return [FitWarning("wider_model_fits_better", message)]
