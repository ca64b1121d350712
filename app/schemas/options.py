"""What the product offers in general, and for one data set or fit. The forms are built from these."""

from pydantic import Field

from app.schemas.base import Document
from app.schemas.fits import PriorSpec
from app.schemas.model import ModelSpec, TermSpec
from app.schemas.quantity import QuantitySpec
from models.data.protocol import Kind


class CatalogueEntry(Document):
    name: str
    label: str
    use: str


class DistributionEntry(CatalogueEntry):
    has_shape: bool


class LawEntry(CatalogueEntry):
    needs_unit: bool


class MethodEntry(CatalogueEntry):
    resamples: bool


class Catalogue(Document):
    version: str
    distributions: list[DistributionEntry]
    stress_laws: list[LawEntry]
    estimators: list[CatalogueEntry]
    methods: list[MethodEntry]
    quantities: list[CatalogueEntry]
    tests: list[CatalogueEntry]
    limits: dict[str, float]
    responses: list[CatalogueEntry] = Field([], description="The scales on which readings may follow their paths.")


class DatasetOptions(Document):
    """`scales` are of constant, per_step, per_level, ratios and terms. `estimators` are listed by distribution.

    For readings, `model` lacks its `degradation`, whose limit only the user knows.
    """

    model: ModelSpec
    scales: list[str]
    terms: list[TermSpec]
    estimators: dict[str, list[str]]
    separate_causes: bool
    factors: dict[str, list[str]] = Field({}, description="The levels of each factor that has several.")
    causes: list[str] = Field([], description="Those that the failures name.")
    single_stresses: list[TermSpec] = Field(
        [], description="Stresses with one value. Their coefficients must be fixed."
    )


class FitOptions(Document):
    """`methods` lists, for each type of quantity that the fit has, those that apply, the one to prefer first.

    A quantity needs a `step` (of `steps`) if `needs_step`, and otherwise a value in `at` for each of `stresses`.
    """

    quantity: QuantitySpec
    methods: dict[str, list[str]]
    tests: list[str]
    needs_step: bool
    steps: int
    stresses: list[str]
    causes: list[str]
    factors: dict[str, list[str]] = Field({}, description="Those that life depends on, with their levels.")


class StudyOptions(Document):
    methods: list[str] = Field(description="The interval methods that apply to at least one of its quantities.")


class ChartListing(Document):
    name: str
    title: str
    caption: str


class ExampleAnalysis(Document):
    title: str
    model: ModelSpec
    estimator: str = "mle"
    prior: PriorSpec | None = None
    quantity: QuantitySpec | None = None


class Example(Document):
    name: str
    title: str
    description: str
    source: str
    kind: Kind
    analyses: list[ExampleAnalysis]


class Health(Document):
    status: str
    version: str
