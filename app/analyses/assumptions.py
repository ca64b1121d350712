"""What a fit's numbers take for granted, in sentences."""

from app.wording import Wording, listed
from models.core.fit import Fit
from models.degradation.structure import DegradationStructure


def assumptions_of(fit: Fit, wording: Wording) -> list[str]:
    return _of_paths(fit, wording) if fit.structure.model.degradation else _of_lives(fit, wording)


def _of_lives(fit: Fit, wording: Wording) -> list[str]:
    structure, histories = fit.structure, fit.structure.histories
    models = [law.model for law in structure.laws]
    distributions = listed(list(dict.fromkeys(law.distribution.label for law in structure.laws)))
    varies = histories.steps > 1 or histories.pieces is not None
    stated = [
        (True, f"Units fail independently, with {distributions} lives."),
        (True, "Which survivors are withdrawn, and when, says nothing about their remaining life."),
        (
            varies and any(model.scale != "constant" for model in models),
            "Remaining life depends on the exposure so far, not on how it was gathered (cumulative exposure).",
        ),
        (
            any(model.stress_terms for model in models),
            "The stress law, and the failure mechanism, hold from the test's stresses to those of use.",
        ),
        (structure.has_shape and not any(model.shape for model in models), "The shape is the same at every stress."),
        (len(structure.causes) > 1, "The causes act independently, and the first to strike ends the unit's life."),
        (
            len(structure.causes) > 1 and fit.data.has_masked_causes,
            "Whether a failure's cause is found says nothing about which of the possible ones it was.",
        ),
        (histories.entered is not None, "Units that failed before they came under watch are not in the data."),
        (structure.model.susceptible_fraction, "The units that are not susceptible never fail, at any stress."),
        (structure.model.threshold and structure.stresses, "The threshold is the same time at every stress."),
        (structure.model.ordered, "Life does not grow from one step or level to the next."),
        (structure.parameters.known, f"Taken as known, with no uncertainty: {listed(wording.known_values())}."),
    ]
    return [sentence for applies, sentence in stated if applies]


def _of_paths(fit: Fit, wording: Wording) -> list[str]:
    structure: DegradationStructure = fit.structure
    side = "above" if structure.sign > 0 else "below"
    stated = [
        f"The {structure.response.label} changes as a power of time, all the way to the limit.",
        "The noise of the readings is normal, independent, and of one size.",
    ]
    if structure.repeated:
        stated.append("Each unit has its own start and rate, which are jointly normal.")
        stated.append(f"A unit has failed when its path, without noise, is {side} {structure.limit:g}.")
    else:
        stated.append(f"A unit has failed when its reading would be {side} {structure.limit:g}.")
    stated.append("Units fail in no other way, and none left the test because of its readings.")
    if structure.starts_exactly and (fit.data.time == 0).any():
        stated.append("Readings at time 0 are exact by definition, and are not in the likelihood.")
    if structure.model.stress_terms:
        stated.append("Stress only speeds up time, by a law that holds from the test's stresses to those of use.")
    if structure.parameters.known:
        stated.append(f"Taken as known, with no uncertainty: {listed(wording.known_values())}.")
    return stated
