"""A model in words."""

import re

from app.wording.text import listed
from models.core.model import Degradation, FactorTerm, Levels, Model, ProductTerm, Ratios, Terms
from models.core.stress_laws import STRESS_LAWS, Term
from models.life.distributions import DISTRIBUTIONS

# What engineers call the scale and the shape.
SYMBOLS = {"weibull": {"scale": "η", "shape": "β"}, "lognormal": {"scale": "t₅₀", "shape": "σ"}}


def describe_model(model: Model) -> str:
    parts = [_describe_path(model.degradation) if model.degradation else DISTRIBUTIONS[model.distribution].label]
    if isinstance(model.scale, tuple):
        parts.append(listed(list(map(_term, model.scale))))
    elif isinstance(model.scale, Ratios):
        parts.append(f"step ratios {' : '.join(f'{ratio:g}' for ratio in model.scale.values)}")
    elif isinstance(model.scale, Levels):
        parts.append(f"a scale for each {listed(model.scale.names)}")
    elif model.scale != "constant":
        parts.append(f"a scale for each {model.scale.removeprefix('per_')}")
    optional = {
        "in order": model.ordered,
        f"shape varying with {_subjects(model.shape)}": model.shape,
        "two populations": model.populations == 2,
        "a susceptible fraction": model.susceptible_fraction,
        "a threshold": model.threshold,
        f"{listed([_known(model, name, value) for name, value in model.fixed])} known": model.fixed,
        "causes pooled": model.pooled,
    }
    own = [f"{choice.cause}: {describe_model(model.for_cause(choice.cause))}" for choice in model.by_cause]
    return "; ".join([", ".join(parts + [words for words, applies in optional.items() if applies]), *own])


def _describe_path(path: Degradation) -> str:
    return f"Degradation to {path.limit:g}" + ("" if path.response == "identity" else f", {path.response} response")


def _term(term: Term | FactorTerm | ProductTerm) -> str:
    if isinstance(term, ProductTerm):
        return " × ".join(each.stress if isinstance(each, Term) else each.factor for each in term.terms)
    return f"{STRESS_LAWS[term.law].label} in {term.stress}" if isinstance(term, Term) else f"by {term.factor}"


def _subjects(terms: Terms) -> str:
    return listed([term.stress if isinstance(term, Term) else _term(term).removeprefix("by ") for term in terms])


def _known(model: Model, name: str, value: float) -> str:
    energies = [f"coef[{term.stress}]" for term in model.stress_terms if STRESS_LAWS[term.law].thermal]
    if energies == [name]:
        return f"Ea = {value:g} eV"
    words = re.sub(r"coef\[(.*)\]", r"coefficient of \1", name) if "[" in name else name.replace("_", " ")
    return f"{SYMBOLS.get(model.distribution, {}).get(name, words)} = {value:g}"
