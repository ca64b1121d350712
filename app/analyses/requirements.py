"""Whether a one-sided limit shows that a requirement is met, and by what margin."""

from app.schemas.base import finite
from app.schemas.intervals import Interval, Requirement, RequirementVerdict
from app.wording import Wording, as_given, figures, percent


def judged(requirement: Requirement, row: Interval, limit: float | None, wording: Wording) -> RequirementVerdict:
    """`limit` is the one on the pessimistic side, or None where there is none to rely on."""
    quantity, required, is_floor = row.quantity.to_quantity(), requirement.value, requirement.side == "lower"
    direction = 1 if is_floor else -1
    subject = f"the requirement of at {'least' if is_floor else 'most'} {wording.amount(required, quantity, as_given)}"
    sure = f"with {percent(row.level)} {'probability' if row.method == 'credible' else 'confidence'}"
    if limit is None:
        sentence = f"Not shown: {sure}, these data give no {requirement.side} limit to hold against {subject}."
        return RequirementVerdict(
            verdict="not_shown", required=required, limit=None, margin=None, relative_margin=None, sentence=sentence
        )
    margin = direction * (limit - required)
    # Between reliabilities of 0.99 and 0.999 lies a tenfold in failures, not 0.9%.
    base = 1 - required if quantity.type == "reliability" else abs(required)
    relative = finite(margin / base) if base else None
    is_a_ratio = quantity.type != "reliability" and min(limit, required) > 0
    size = _gap(limit, required) if is_a_ratio else figures(abs(margin))
    place = f"The {requirement.side} limit, {wording.amount(limit, quantity)},"
    if margin >= 0:
        sentence = f"Met: {subject} holds {sure}. {place} leaves a margin of {size}."
    else:
        sentence = f"Not shown: these data do not prove {subject} {sure}. {place} misses it by {size}."
    error = getattr(row.calibration, f"{requirement.side}_error", None)
    if error and abs(margin) < 2 * error:
        sentence += " That is within twice the limit's Monte Carlo error; more replicates would settle it."
    if margin < 0:
        is_hopeless = row.estimate is not None and direction * (row.estimate - required) <= 0
        sentence += " The estimate itself does not meet it." if is_hopeless else " A larger or longer test may show it."
    return RequirementVerdict(
        verdict="met" if margin >= 0 else "not_shown",
        required=required,
        limit=limit,
        margin=finite(margin),
        relative_margin=relative,
        sentence=sentence,
    )


def _gap(limit: float, required: float) -> str:
    factor = max(limit / required, required / limit)
    return f"a factor of {figures(factor)}" if factor >= 2 else f"{100 * abs(limit / required - 1):.3g}%"
