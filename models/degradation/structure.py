"""The model of degradation, tied to the conditions of a test."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.core.fit import Fit
from models.core.measure import Measure
from models.core.model import Model
from models.core.predictors import predictor_of
from models.core.quantity import Quantity
from models.core.structure import Structure
from models.data.histories import Histories
from models.data.protocol import Design
from models.data.readings import Readings
from models.degradation import diagnosis
from models.degradation.fitting import fit_paths
from models.degradation.likelihood import PathLikelihood
from models.degradation.paths import DEVIATIONS, PathParameters, PathValues, Yardsticks
from models.degradation.quantities import wear_measure
from models.degradation.responses import RESPONSES, Response
from models.degradation.simulator import ReadingsSimulator
from models.degradation.starts import rough_fits, trend
from models.errors import InvalidInput, NoEstimate
from models.numerics.arrays import Floats, Ints, ignoring_float_errors

_ANY_SIZES = Yardsticks(0.0, 1.0, 1.0)
# In rows of a plain Weibull fit: of a unit, and of each of its readings where the power is free.
_UNIT_WORK, _READING_WORK = 10.0, 1.0


@dataclass(frozen=True, eq=False)
class DegradationStructure(Structure):
    """`sign` is 1 for readings that rise toward the limit. If they `starts_exactly`, those at time 0 carry no noise."""

    parameters: PathParameters
    repeated: bool
    sign: int
    starts_exactly: bool
    yardsticks: Yardsticks

    @classmethod
    def of(
        cls, model: Model, histories: Histories, repeated: bool, sign: int, starts_exactly: bool, sizes: Yardsticks
    ) -> "DegradationStructure":
        diagnosis.check_model(model)
        predictor = predictor_of(model.scale, histories)
        parameters = PathParameters.of(predictor, histories.tested, dict(model.fixed), repeated, sizes)
        return cls(model, histories, parameters, (None,), repeated, sign, starts_exactly, sizes)

    @classmethod
    @ignoring_float_errors
    def for_data(cls, model: Model, data: Readings) -> "DegradationStructure":
        draft = cls.of(model, data.histories, data.repeated, 1, False, _ANY_SIZES)
        known, exact = dict(model.fixed), draft._finds_exact_start(data)
        noisy = data.aged() if exact else data
        diagnosis.check_values(draft.response.name, noisy)
        response = draft.response.transform(noisy.value[0])
        if "start" in known or (noisy.time == 0).any():
            start = known["start"] if "start" in known else response[noisy.time == 0].mean()
            sign = 1 if draft.transformed_limit >= start else -1
        else:
            sign = 1 if trend(noisy, response, None) >= 0 else -1
        sizes = rough_fits(noisy, response, draft.parameters.scale, known, sign)[0].yardsticks
        return cls.of(model, data.histories, data.repeated, sign, exact, sizes)

    @classmethod
    def for_truth(cls, model: Model, design: Design, values: Mapping[str, float]) -> "DegradationStructure":
        """For a test to simulate, with these true `values`."""
        histories, repeated = Histories.of_arms(design.arms), not design.destructive
        draft = cls.of(model, histories, repeated, 1, False, _ANY_SIZES)
        true = draft.parameters.path_values(draft.parameters.theta_from({None: values})[None])
        margin = float(draft.margin(true)[0])
        if margin == 0:
            raise InvalidInput.at("parameters", "The start lies on the limit. Change either.")
        deviations = float(true.start_deviation[0]), float(true.rate_deviation[0])
        sizes = Yardsticks.of(float(true.start[0]), float(true.noise[0]), deviations, abs(margin))
        exact = draft.has_one_known_start and any(0 in arm.readings for arm in design.arms)
        return cls.of(model, histories, repeated, int(np.sign(margin)), exact, sizes)

    def with_model(self, model: Model) -> "DegradationStructure":
        return self.of(model, self.histories, self.repeated, self.sign, self.starts_exactly, self.yardsticks)

    @property
    def has_one_known_start(self) -> bool:
        known = dict(self.model.fixed)
        return "start" in known and (not self.repeated or known.get("start_deviation") == 0)

    def _finds_exact_start(self, data: Readings) -> bool:
        """Readings at time 0 that scatter around a known start carry noise like any other."""
        unaged = data.value[0, data.time == 0]
        if not self.has_one_known_start or not len(unaged) or np.ptp(unaged) > 0:
            return False
        start, seen = dict(self.model.fixed)["start"], float(self.response.transform(unaged[0]))
        is_start = bool(np.isfinite(seen) and abs(seen - start) <= 1e-3 * abs(self.transformed_limit - seen))
        if not is_start and len(unaged) > 1 and np.isfinite(seen):
            raise InvalidInput.at(
                "model.fixed",
                f"Every reading at time 0 is {unaged[0]:g}, so 'start', the {self.response.label} then, is {seen:.8g} "
                f"and not {start:g}.",
            )
        return is_start

    @property
    def family(self) -> object:
        """An exact start leaves readings out of the likelihood, which is then of other data."""
        return self.response.name, self.sign, self.starts_exactly

    @property
    def limit(self) -> float:
        assert self.model.degradation is not None
        return self.model.degradation.limit

    @property
    def response(self) -> Response:
        assert self.model.degradation is not None
        return RESPONSES[self.model.degradation.response]

    @property
    def transformed_limit(self) -> float:
        return float(self.response.transform(np.array(self.limit)))

    def margin(self, values: PathValues) -> Floats:
        """How far the mean path must move to reach the limit."""
        return self.sign * (self.transformed_limit - values.start)

    @ignoring_float_errors
    def mean_change(self, theta: Floats, histories: Histories, history: Ints, time: Floats) -> Floats:
        """±(time / scale)^power, of shape (points, times), each time on its own history."""
        scale = self.parameters.scale
        basis, offset = scale.basis(histories.step_conditions)
        log_scale = (scale.coefficients(theta) @ basis[:, 0].T + offset[:, 0])[:, history]
        return self.sign * np.exp(self.parameters.path_values(theta).power[:, None] * (np.log(time) - log_scale))

    def noisy(self, data: Readings) -> Readings:
        """The readings that the likelihood is of."""
        return data.aged() if self.starts_exactly else data

    def sample_size(self, data: Readings) -> int:
        return len(self.noisy(data).time)

    def likelihood(self, data: Readings) -> PathLikelihood:
        return PathLikelihood(self, data)

    def maximise(self, data: Readings, likelihood: PathLikelihood, near: Floats | None, tolerance: float) -> Fit:
        return fit_paths(self, data, likelihood, near, tolerance)

    def simulator(self, theta: Floats, design: Design) -> ReadingsSimulator:
        return ReadingsSimulator(self, np.atleast_2d(theta), design)

    def measure(self, quantity: Quantity) -> Measure:
        return wear_measure(self, quantity)

    def check_identifiable(self, data: Readings) -> None:
        diagnosis.check_identifiable(self, data)

    def explain(self, fit: Fit) -> NoEstimate:
        return diagnosis.explain(fit)

    def work_per_row(self, data: Readings) -> float:
        per_reading = _READING_WORK if self.parameters.place_of("power") is not None else _READING_WORK / 5
        return _UNIT_WORK * (1 + self.parameters.scale.size**2 / 100) + per_reading * len(data.time) / data.units

    def cells_per_row(self, design: Design) -> float:
        return sum(arm.units * len(arm.readings) for arm in design.arms) / design.units / 4 + 1

    def theta_from(self, values: Mapping[str | None, Mapping[str, float]]) -> Floats:
        theta = super().theta_from(values)
        basis, offset = self.parameters.scale.basis(self.histories.tested)
        log_scale = basis @ self.parameters.scale.coefficients(theta) + offset
        path = self.parameters.path_values(theta[None])
        if not (np.abs(log_scale) < 300).all() or not 0.01 <= path.power[0] <= 100:
            message = "These values give an absurd scale or power at the stresses. Check their signs and units."
            raise InvalidInput.at("parameters", message)
        if self.margin(path)[0] <= 0:
            raise InvalidInput.at("parameters", "This start lies beyond the limit.")
        return theta

    def values_at(self, theta: Floats) -> dict[str | None, dict[str, float]]:
        values = super().values_at(theta)
        if any(values[None].get(name) == 0 for name in DEVIATIONS) and np.isnan(values[None]["correlation"]):
            values[None]["correlation"] = 0.0
        return values
