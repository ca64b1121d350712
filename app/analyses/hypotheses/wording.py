"""Each test in words: its question, its hypothesis and what its p-value says."""

from typing import NamedTuple

from app.schemas.hypotheses import (
    HypothesisRequest,
    Rivalry,
    StepTest,
)


class Statement(NamedTuple):
    question: str
    hypothesis: str


TESTS = {
    "likelihood_ratio": Statement("Is the simpler of two fits enough?", "The simpler model holds."),
    "constant_shape": Statement("Does the shape depend on stress?", "The shape is the same at every stress."),
    "unit_shape": Statement("Is the shape 1?", "The shape is 1, so that lives are exponential."),
    "step_ratios": Statement("Are the step means in known ratios?", "The steps' scales are in the stated ratios."),
    "step_shortens_life": Statement("Does a step shorten life?", "Life is no shorter after a step than before it."),
    "stress_law": Statement("Does the stress law hold?", "The stress law fits as well as a free scale at each level."),
    "factor_effect": Statement("Does life differ between a factor's levels?", "Life is the same at every level."),
    "no_threshold": Statement("Is there a threshold?", "Units can fail from the start: there is no threshold."),
    "all_susceptible": Statement("Can only some units fail?", "Every unit fails in the end."),
    "one_population": Statement("Are there two populations?", "All units come from one population."),
    "max_distance": Statement("Does the model fit the counts?", "The counts come from the fitted model."),
    "deviance": Statement("Do the counts fit, by their deviance?", "The counts come from the fitted model."),
    "pearson": Statement("Do the counts fit, by Pearson's chi-square?", "The counts come from the fitted model."),
    "kolmogorov_smirnov": Statement("Does the model fit the times?", "The failure times come from the fitted model."),
    "rival_model": Statement("Can the data tell this model from a rival?", "This model holds, and not its rival."),
    "equal_quantities": Statement("Are quantities equal across conditions?", "The quantities are equal."),
}


def hypothesis_of(request: HypothesisRequest) -> str:
    if isinstance(request, StepTest) and request.step:
        whose = f" under cause {request.cause}" if request.cause else ""
        return f"Life{whose} is no shorter in step {request.step} than in step {request.step - 1}."
    return TESTS[request.test].hypothesis


def conclusion(p_value: float | None) -> str:
    if p_value is None:
        return "No replicate had an estimate, so there is no p-value."
    if p_value < 0.05:
        return f"The data speak against this{', strongly' if p_value < 0.001 else ''} (p = {p_value:.2g})."
    return f"The data are consistent with this (p = {p_value:.2g}), which does not prove it."


def rival_conclusion(p_value: float | None, rival: Rivalry) -> str:
    if p_value is None or rival.p_value is None:
        return conclusion(None)
    finding = {
        (False, False): "The data are consistent with both models",
        (True, False): "The data speak against this model, and not against the rival",
        (False, True): "The data speak against the rival, and not against this model",
        (True, True): "The data speak against both models",
    }[p_value < 0.05, rival.p_value < 0.05]
    return (
        f"{finding} (p = {p_value:.2g} for this model, and {rival.p_value:.2g} for the rival). AIC chooses "
        f"{'the rival' if rival.is_chosen else 'this model'}. In such a test it is right {rival.right_if_own:.0%} "
        f"of the time if this model is true, and {rival.right_if_rival:.0%} if the rival is."
    )
