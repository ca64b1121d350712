"""Where the default model is not what an engineer would choose, and what to try instead."""

from app.analyses.defaults import default_term
from app.analyses.temperatures import guessed_units
from app.datasets import Dataset
from app.schemas.base import Caution
from models.core.model import Model
from models.core.stress_laws import Term

_MECHANICAL_UNITS = {"pa", "kpa", "mpa", "gpa", "psi", "ksi", "n", "kn", "n/mm2", "n/mm²", "lbf", "kgf", "nm", "n·m"}


def suggested_term(dataset: Dataset, stress: str) -> Term:
    """The default law, except that life under a mechanical stress customarily follows a power of it (Basquin)."""
    term = default_term(dataset, stress)
    unit = dataset.stress_units.get(stress, "")
    # In lower case, nm is a length.
    mechanical = unit.lower() in _MECHANICAL_UNITS and unit != "nm"
    positive = next(each.lowest > 0 for each in dataset.summary.stresses if each.name == stress)
    return Term(stress, "power") if term.law == "linear" and mechanical and positive else term


def default_advice(dataset: Dataset, model: Model) -> list[Caution]:
    """For a fit that was given no model, and took this one."""
    summary, advice = dataset.summary, guessed_units(dataset, model)
    if (
        (model.distribution, model.scale) == ("exponential", "constant")
        and summary.failures <= 2
        and summary.steps == 1
    ):
        message = (
            "Two failures or fewer cannot show the shape of a life distribution, so the exponential was fitted. It "
            "assumes no wear-out. If a Weibull shape is known from similar parts, fix it instead."
        )
        advice.append(Caution(code="exponential_assumed", message=message))
    for term in model.stress_terms:
        if suggested_term(dataset, term.stress) != term:
            message = (
                f"'{term.stress}' is a mechanical stress, and log life was taken to be linear in it. The power law is "
                "customary; compare the two before you extrapolate."
            )
            advice.append(Caution(code="power_law_suggested", message=message, parameter=f"coef[{term.stress}]"))
    return advice
