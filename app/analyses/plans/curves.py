"""The curve of a plan's merit against its main choice."""

from app.schemas.base import finite
from app.schemas.plan_results import PlanCurve
from models.numerics.arrays import Floats
from models.planning.criteria import CriterionName

CURVE_POINTS = 120
# The title of each criterion's axis, and which way is better.
OBJECTIVES: dict[CriterionName, tuple[str, str]] = {
    "use_life_variance": ("Units × variance of log life", "Lower"),
    "determinant": ("Determinant, for one unit", "Higher"),
    "information_trace": ("Information trace, for one unit", "Higher"),
    "covariance_trace": ("Covariance trace, for one unit", "Lower"),
}


def curve(caption: str, titles: tuple[str, str], x: Floats, y: Floats, chosen: tuple[float, float] | None) -> PlanCurve:
    chosen_x, chosen_y = chosen or (None, None)
    return PlanCurve(
        caption=caption,
        x_title=titles[0],
        y_title=titles[1],
        x=x.tolist(),
        y=[finite(value) for value in y],
        chosen_x=finite(chosen_x),
        chosen_y=finite(chosen_y),
    )
