"""Samples from one model that are fitted by another, and what the other's quantities are then true to."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.checks import nested
from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.structure import Sampler, Structure
from models.errors import NoEstimate, NotApplicable
from models.estimators.registry import estimate_batch
from models.numerics.arrays import Floats, Ints
from models.simulation.replay import Replay

# A fit from afar climbs from several starts at once.
_STARTS, _EXTENDED_STARTS = 4, 30
_TRIAL_SAMPLES = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongModel(Replay):
    """`structure` is the model that is fitted, and `truth` draws the samples.

    No theta of the fitted model is true, so each sample is fitted from afar, as a user's would be. `theta` only has
    lives of about the right length, for judging the work.
    """

    truth: Replay

    @classmethod
    def fitted_to(cls, truth: Replay, structure: Structure) -> "WrongModel":
        return cls(structure, _with_like_scales(truth, structure), truth.design, truth.estimator, truth=truth)

    @cached_property
    def simulator(self) -> Sampler:
        return self.truth.simulator

    @property
    def _starts(self) -> int:
        return _EXTENDED_STARTS if self.structure.model.is_extended else _STARTS

    @property
    def work_each(self) -> float:
        return self._starts * super().work_each

    @property
    def cells(self) -> float:
        return max(self._starts * super().cells, self.truth.cells)

    def refit(self, size: int, rng: np.random.Generator) -> tuple[Fit, Ints]:
        data = self.simulator.draw(size, rng)
        fit = estimate_batch(self.structure, data, replace(self.estimator, seed=int(rng.integers(2**53))), None)
        return fit, np.flatnonzero(fit.complete())

    def check_identifiable(self) -> None:
        """Refuse a model that the design cannot support. One sample might only have missed a step, so several judge."""
        data, refusals = self.simulator.draw(_TRIAL_SAMPLES, np.random.default_rng(0)), []
        for sample in range(_TRIAL_SAMPLES):
            try:
                return self.structure.check_identifiable(data.take(np.array([sample])))
            except NoEstimate as refusal:
                refusals.append(refusal)
        raise NotApplicable(f"The model cannot be fitted to such a test. {refusals[0].detail}")

    def true_value(self, measure: Measure) -> float | None:
        """The truth's own value of a quantity of the fitted model; None for a parameter that the truth lacks."""
        true, quantity = self.truth.structure, measure.quantity
        if quantity.type in ("parameter", "rate"):
            if nested.is_nested(true, self.structure) and not nested.is_on_boundary(true, self.structure):
                return float(measure.value(nested.embedded(true, self.structure, self.truth.theta[None]))[0])
            if not _means_the_same(quantity, true, self.structure) or self._differs_between_populations(quantity):
                return None
        return float(true.measure(quantity).value(self.truth.theta[None])[0])

    def _differs_between_populations(self, quantity: Quantity) -> bool:
        """Whether one fitted slope stands for two true ones that differ."""
        if quantity.type != "parameter" or self.structure.model.populations == self.truth.structure.model.populations:
            return False
        asked, true = self.structure.parameters.named(quantity.name or "", quantity.cause), self.truth.structure
        values = true.values_at(self.truth.theta)[asked.cause]
        alike = [
            values[each.name]
            for each in true.parameters
            if (each.cause, each.role, each.coefficient) == (asked.cause, asked.role, asked.coefficient)
        ]
        return not np.allclose(alike, alike[0], rtol=1e-9, atol=0)


def _with_like_scales(truth: Replay, structure: Structure) -> Floats:
    """A theta of `structure` whose scales are nearest to the truth's first, and which is 0 elsewhere."""
    tested, theta = structure.histories.tested, np.zeros(structure.size)
    true = next(block for block in truth.structure.parameters.blocks if block.parameters[0].role == "scale")
    basis, offset = true.basis(tested)
    log_scales = (basis @ true.coefficients(truth.theta) + offset).ravel()
    for block in structure.parameters.blocks:
        if block.parameters[0].role == "scale" and block.size:
            basis, offset = block.basis(tested)
            theta[block.place] = block.working(
                block.closest(basis.reshape(-1, block.size), log_scales - offset.ravel())
            )
    return theta


def _form_of(model: Model) -> Model:
    """All that decides what its scale and its shape mean."""
    return replace(model, scale="constant", shape=(), fixed=(), pooled=False, ordered=False, susceptible_fraction=False)


def _means_the_same(quantity: Quantity, true: Structure, fitted: Structure) -> bool:
    """Whether a parameter, or a rate, measures the same thing in both models.

    A scale or a shape belongs to its distribution. A slope of a stress law does not: it compares lives of one form.
    """
    if true.causes != fitted.causes:
        return False
    causes = fitted.causes if quantity.cause is None else (quantity.cause,)
    pairs = [(true.model.for_cause(cause), fitted.model.for_cause(cause)) for cause in causes]
    same_form = all(_form_of(own) == _form_of(assumed) for own, assumed in pairs)
    if quantity.type == "rate":
        return same_form
    parameter, (own, assumed) = fitted.parameters.named(quantity.name or "", quantity.cause), pairs[0]
    if not any((each.name, each.cause) == (parameter.name, parameter.cause) for each in true.parameters):
        return False
    if parameter.role == "scale":
        is_slope = not parameter.coefficient.is_level and parameter.coefficient.kind != "intercept"
        return own.scale == assumed.scale and (same_form or (is_slope and not own.shape and not assumed.shape))
    if parameter.role == "shape":
        return same_form and own.shape == assumed.shape
    return same_form or parameter.name in ("threshold", "susceptible_fraction")
