"""What is believed of life before a test, and how wrong that may be."""

from typing import Annotated, Any, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from app.schemas.base import Id, Positive, Probability, Request, StressMap
from app.schemas.model import DistributionName, FixedValues, ModelValues, ProductTermSpec, TermSpec
from models.planning.values import Change

Ratio = Annotated[float, Field(strict=True, ge=0.01, le=100)]


class FitValues(Request):
    """The model and estimates of a stored fit."""

    fit_id: Id = Field(description="A fit with a stress law.")


class LifeGuess(Request):
    """What is believed of life at one stress: its mean, or the chance of failing by a time."""

    stress: StressMap = Field(description="A value for each stress of `laws`.")
    mean_life: Positive | None = Field(None, description="Instead of `time` and `probability`.")
    time: Positive | None = Field(None, description="The time by which a unit fails with `probability`.")
    probability: Probability | None = Field(None, description="The chance of failing by `time`.")

    @model_validator(mode="after")
    def _says_it_one_way(self) -> Self:
        if not (self.time is None) == (self.probability is None) == (self.mean_life is not None):
            raise ValueError("Give the mean life, or else both a time and the share that has failed by then")
        return self


class LifeGuesses(Request):
    """Planning values in engineers' terms. The result holds the parameters that they imply."""

    distribution: DistributionName = Field(description="The life distribution.")
    laws: list[TermSpec | ProductTermSpec] = Field(min_length=1, max_length=20, description="The law of each stress.")
    shape: Positive | None = Field(None, description="As in scipy.stats (the lognormal's σ). The exponential has none.")
    lives: list[LifeGuess] = Field(min_length=1, max_length=21, description="One more than there are unknown laws.")
    fixed: FixedValues | None = Field(None, description="Known parameters by name, which the test need not estimate.")


class Uncertainty(Request):
    """How wrong the planning values may be. Each range is [least, most] of the true value over the planning value."""

    life: tuple[Ratio, Ratio] | None = Field(None, description="Of life at every stress.")
    stress_effect: tuple[Ratio, Ratio] | None = Field(
        None, description="Of the stress coefficients, with life at the harshest stress held."
    )
    shape: tuple[Ratio, Ratio] | None = Field(None, description="Of the shape.")
    from_fit: bool = Field(False, description="Instead: the uncertainty of the fit that gave the planning values.")

    @model_validator(mode="after")
    def _says_it_one_way(self) -> Self:
        if bool(self.ranges) == self.from_fit:
            raise ValueError("Give at least one range, or else take the uncertainty from the fit")
        if any(low >= high for low, high in self.ranges.values()):
            raise ValueError("Give each range as its least and then its greatest ratio, such as 0.5 and 2")
        return self

    @property
    def ranges(self) -> dict[Change, tuple[float, float]]:
        return {name: getattr(self, name) for name in get_args(Change) if getattr(self, name)}


def _form_of(values: Any) -> str:
    fields = values if isinstance(values, dict) else getattr(values, "__dict__", {})
    return "fit" if "fit_id" in fields else "guesses" if "lives" in fields or "laws" in fields else "values"


PlanningValuesSpec = Annotated[
    Annotated[ModelValues, Tag("values")] | Annotated[FitValues, Tag("fit")] | Annotated[LifeGuesses, Tag("guesses")],
    Discriminator(_form_of),
]
