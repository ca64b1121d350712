"""What may be chosen: in general, for a data set, and for a fit."""

from dataclasses import replace

from app.analyses.default_advice import suggested_term
from app.analyses.defaults import default_models, default_quantity, default_terms
from app.analyses.hypotheses import TESTS
from app.analyses.hypotheses.parts import applicable_tests
from app.analyses.method_choice import affordable_methods
from app.datasets import Dataset
from app.errors import Refusal
from app.library import Fitted, Library
from app.schemas.model import ModelSpec, TermSpec
from app.schemas.options import (
    Catalogue,
    CatalogueEntry,
    DatasetOptions,
    DistributionEntry,
    FitOptions,
    LawEntry,
    MethodEntry,
)
from app.schemas.quantity import QuantitySpec
from app.settings import VERSION, Limits
from app.wording import QUANTITIES
from models.checks.candidates import varying_stresses
from models.core.model import Model
from models.core.quantity import Quantity
from models.core.stress_laws import STRESS_LAWS
from models.degradation.responses import RESPONSES
from models.estimators.registry import ESTIMATORS, applicable_estimators
from models.intervals.registry import METHODS
from models.life.distributions import DISTRIBUTIONS
from models.life.structure import LifeStructure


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
            MethodEntry(name=each.name, label=each.label, use=each.use, resamples=each.is_random)
            for each in METHODS.values()
        ],
        quantities=[CatalogueEntry(name=name, label=label, use=use) for name, (label, use) in QUANTITIES.items()],
        tests=[CatalogueEntry(name=name, label=each.question, use=each.hypothesis) for name, each in TESTS.items()],
        responses=[CatalogueEntry.model_validate(each, from_attributes=True) for each in RESPONSES.values()],
        limits={name: getattr(limits, name) for name in Limits.model_fields},
    )


def dataset_options(dataset: Dataset) -> DatasetOptions:
    data = dataset.data
    stresses = varying_stresses(data.histories)
    stepped = data.histories.steps > 1 and data.histories.share_one_path
    factors = {name: list(levels.names) for name, levels in data.histories.factors.items() if len(levels.names) > 1}
    scales = {
        "constant": True,
        "per_step": stepped,
        "ratios": stepped,
        "terms": data.histories.stress or factors,
        "per_level": stresses and not stepped and data.histories.pieces is None,
    }
    if dataset.kind == "degradation":
        model, estimators = Model("degradation", default_terms(dataset) or "constant"), {"degradation": ["mle"]}
    else:
        model = default_models(dataset)[0]
        estimators = {
            name: applicable_estimators(LifeStructure.of(Model(name), data.histories), data) for name in DISTRIBUTIONS
        }
    return DatasetOptions(
        model=ModelSpec.of(model),
        scales=[name for name, applies in scales.items() if applies],
        terms=[TermSpec(**vars(suggested_term(dataset, name))) for name in stresses],
        estimators=estimators,
        separate_causes=bool(data.causes),
        factors=factors,
        causes=list(data.causes),
        single_stresses=[
            TermSpec(**vars(suggested_term(dataset, name))) for name in data.histories.stress if name not in stresses
        ],
    )


def fit_options(fitted: Fitted, library: Library) -> FitOptions:
    structure, inputs = fitted.fit.structure, fitted.inputs()
    default = default_quantity(fitted.fit)
    base = Quantity("mean_life", at=default.at, step=default.step, factors=default.factors)
    samples = [
        replace(base, type="quantile", probability=0.1),
        replace(base, type="reliability", time=fitted.dataset.summary.longest_time),
        base,
        replace(base, type="hazard", time=fitted.dataset.summary.longest_time),
        replace(base, type="rate", cause=structure.causes[0]),
        replace(base, type="relative_risk", cause=structure.causes[0]),
        *structure.parameter_quantities(known_too=not structure.size)[:1],
    ]
    if default.at or default.step or default.factors:
        ratio = replace(base, type="acceleration_factor", versus=default.at, versus_step=default.step)
        samples.insert(5, replace(ratio, versus_factors=default.factors))
    methods = {}
    for quantity in samples:
        try:
            measure = structure.measure(quantity)
            if quantity.type == "acceleration_factor":
                measure.involved[:] = True  # It stands for a ratio of any two conditions, not of one to itself.
            methods[quantity.type] = affordable_methods(inputs, measure, library.limits)
        except Refusal:
            continue
    return FitOptions(
        quantity=QuantitySpec.of(default),
        methods=methods,
        tests=applicable_tests(fitted, library),
        needs_step=structure.by_step,
        steps=structure.histories.steps,
        stresses=list(structure.stresses),
        causes=[cause for cause in structure.causes if cause is not None],
        factors={name: list(structure.histories.factors[name].names) for name in structure.factors},
    )
