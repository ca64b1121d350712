"""What may be chosen: in general, for a data set, and for a fit."""

from dataclasses import replace

from app.analyses.default_advice import suggested_term
from app.analyses.defaults import causes_are_separable, default_models, default_quantity
from app.analyses.hypotheses import TESTS, applicable_tests
from app.analyses.intervals import affordable_methods
from app.datasets import Dataset
from app.errors import Refusal
from app.library import Fitted, Library
from app.schemas.model import ModelSpec, QuantitySpec, TermSpec
from app.schemas.options import (
    Catalogue,
    CatalogueEntry,
    DatasetOptions,
    DistributionEntry,
    FitOptions,
    LawEntry,
    MethodEntry,
)
from app.settings import VERSION, Limits
from app.wording import QUANTITIES
from models.checks.criteria import varying_stresses
from models.core.stress_laws import STRESS_LAWS
from models.estimators.registry import ESTIMATORS, applicable_estimators
from models.intervals.registry import METHODS
from models.life.distributions import DISTRIBUTIONS
from models.life.model import Model, Structure
from models.life.quantities import Measure, Quantity, parameter_quantities


def catalogue(limits: Limits) -> Catalogue:
    return Catalogue(
        version=VERSION,
        distributions=[DistributionEntry.model_validate(each, from_attributes=True) for each in DISTRIBUTIONS.values()],
        stress_laws=[
            LawEntry(name=law.name, label=law.label, use=law.use, needs_unit=law.thermal)
            for law in STRESS_LAWS.values()
        ],
        estimators=[CatalogueEntry.model_validate(each, from_attributes=True) for each in ESTIMATORS.values()],
        methods=[
            MethodEntry(name=each.name, label=each.label, use=each.use, resamples=each.bootstraps)
            for each in METHODS.values()
        ],
        quantities=[CatalogueEntry(name=name, label=label, use=use) for name, (label, use) in QUANTITIES.items()],
        tests=[CatalogueEntry(name=name, label=each.question, use=each.hypothesis) for name, each in TESTS.items()],
        limits={name: getattr(limits, name) for name in Limits.model_fields},
    )


def dataset_options(dataset: Dataset) -> DatasetOptions:
    data = dataset.data
    stresses = varying_stresses(data.histories)
    stepped = data.histories.steps > 1 and len(data.histories) == 1
    scales = {
        "constant": True,
        "per_step": stepped,
        "ratios": stepped,
        "terms": stresses,
        "per_level": stresses and not stepped,
    }
    return DatasetOptions(
        model=ModelSpec.of(default_models(dataset)[0]),
        scales=[name for name, applies in scales.items() if applies],
        terms=[TermSpec(**vars(suggested_term(dataset, name))) for name in stresses],
        estimators={
            name: applicable_estimators(Structure.of(Model(name), data.histories), data) for name in DISTRIBUTIONS
        },
        separate_causes=causes_are_separable(dataset),
    )


def fit_options(fitted: Fitted, library: Library) -> FitOptions:
    structure, inputs = fitted.fit.structure, fitted.inputs()
    default = default_quantity(fitted.fit)
    base = Quantity("mean_life", at=default.at, step=default.step)
    samples = [
        replace(base, type="quantile", probability=0.1),
        replace(base, type="reliability", time=fitted.dataset.summary.longest_time),
        base,
        replace(base, type="rate", cause=structure.causes[0]),
        replace(base, type="relative_risk", cause=structure.causes[0]),
        *parameter_quantities(structure)[:1],
    ]
    if default.at or default.step:
        samples.insert(4, replace(base, type="acceleration_factor", versus=default.at, versus_step=default.step))
    methods = {}
    for quantity in samples:
        try:
            methods[quantity.type] = affordable_methods(inputs, Measure(structure, quantity), library.limits)
        except Refusal:
            continue
    return FitOptions(
        quantity=QuantitySpec.of(default),
        methods=methods,
        tests=applicable_tests(fitted, library),
        needs_step=structure.scale.by_step,
        steps=structure.histories.steps,
        stresses=list(structure.stresses),
        causes=[cause for cause in structure.causes if cause is not None],
    )
