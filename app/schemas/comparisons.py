"""Many models of one data set, side by side."""

from typing import Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Document, Id, Name, Problem, Request, Seed
from app.schemas.intervals import CALIBRATION_SEED, Level
from app.schemas.model import ModelSpec
from app.schemas.quantity import QuantitySpec
from models.checks.candidates import Extension
from models.core.stress_laws import TemperatureUnit
from models.intervals.limits import Sides


class ComparisonRequest(Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"dataset_id": "a1b2c3", "quantity": {"type": "quantile", "probability": 0.1, "step": 1}}]
        }
    )

    dataset_id: Id
    model: ModelSpec | None = Field(None, description="Its distribution and laws are varied. Default: as for a fit.")
    models: list[ModelSpec] | None = Field(None, min_length=1, max_length=200, description="Compare just these.")
    temperature_units: dict[Name, TemperatureUnit] = Field({}, description="Stresses to try the thermal laws on.")
    quantity: QuantitySpec | None = None
    method: Literal["likelihood_ratio", "wald_transformed", "calibrated", "recommended"] = "likelihood_ratio"
    level: Level = 0.95
    sides: Sides = "two"
    hold: Literal["distribution", "law"] | None = Field(None, description="Keep this as in `model`; vary the other.")
    extensions: list[Extension] = Field([], max_length=3, description="Also try each model with each of these.")
    seed: Seed | None = None

    @property
    def is_random(self) -> bool:
        return self.method in ("calibrated", "recommended")

    def default_seed(self) -> int:
        return CALIBRATION_SEED


class ComparedModel(Document):
    """A model with no estimate has only its `error`."""

    model: ModelSpec
    description: str
    rank: int | None = Field(None, description="By AICc.")
    bic_rank: int | None = None
    parameter_count: int | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    delta_aicc: float | None = None
    weight: float | None = Field(None, description="The Akaike weight.")
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    method: str | None = Field(None, description="Of these limits.")
    note: str | None = None
    error: Problem | None = None


class ComparisonResult(Document):
    models: list[ComparedModel] = Field(description="Best first.")
    quantity: QuantitySpec | None
    label: str | None
    unit: str | None
    method: str
    level: float
    sides: Sides
    summary: str
