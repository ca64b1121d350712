"""Zhao and Bordes, Tables 4 and 5: the second, third and fourth inspections, with a fifth of the survivors withdrawn.

Their intervals are good to 0.01. A time marked * is not the optimum, and a test shows that.
"""

import numpy as np
import pytest

from models.core.quantity import Quantity
from models.planning.inspections import InspectedTest, InspectionPlanner
from tests.models.planning.examples import at, log_linear

# (a, b): minimum distance, maximum likelihood.
TABLE_4 = {
    (3, -0.1): ("46.20 62.40 71.62", "55.69* 90.73 119.86"),
    (3, -0.25): ("39.41 49.72 54.06", "46.35* 68.68 82.46"),
    (3, -0.5): ("31.77 36.63 38.45*", "35.88* 46.42 50.37"),
    (4, -0.1): ("91.24 136.31 162.49", "118.75* 213.41 291.16"),
    (4, -0.25): ("72.77 101.36 113.60", "93.01* 153.48 190.34"),
    (4, -0.5): ("52.01 65.42 68.88", "64.11* 92.74 103.36"),
    (5, -0.1): ("213.64 344.15 425.77", "290.73* 542.53 748.51"),
    (5, -0.25): ("163.45 245.55 282.93", "220.39* 381.59 479.26"),
    (5, -0.5): ("107.01 145.07 199.15*", "141.34* 217.96 311.89"),
}
# (μ, ρ): the same.
TABLE_5 = {
    (100, 0.2): ("81.87 86.30 86.84", "81.87 88.24 89.52"),
    (100, 0.4): ("113.74 132.51* 137.72", "113.74 139.23 149.43"),
    (100, 0.5): ("129.68 159.01* 165.90", "129.68 169.52 189.44"),
    (300, 0.2): ("145.62 160.65* 162.98", "145.62 164.74 168.56"),
    (300, 0.4): ("241.23 297.62 312.63", "241.23 317.72 348.32"),
    (300, 0.5): ("289.04 382.97* 419.45", "289.04 408.56 468.32"),
    (500, 0.2): ("209.36 237.34* 242.05", "209.36 241.23 247.60"),
    (500, 0.4): ("368.72 480.63* 518.39", "368.72 496.21 547.21"),
    (500, 0.5): ("448.40 651.63* 740.28", "448.40 647.60 747.20"),
}
SETTINGS = [(a, b, at(1, 2, 3, 5), 20.0, printed) for (a, b), printed in TABLE_4.items()]
SETTINGS += [(*np.log(setting), at(0, 1, 2, 3), 50.0, printed) for setting, printed in TABLE_5.items()]


def planner_for(intercept, slope, stresses, estimator):
    test = InspectedTest(stresses, Quantity("parameter", "coef[x]"), 0.2, estimator)
    return InspectionPlanner(test, log_linear(intercept, slope, stresses))


@pytest.mark.parametrize(("column", "estimator"), [(0, "minimum_distance"), (1, "mle")])
@pytest.mark.parametrize(("intercept", "slope", "stresses", "first", "printed"), SETTINGS)
def test_printed_times_are_ours_up_to_one_that_is_less_precise(
    intercept, slope, stresses, first, printed, column, estimator
):
    planner, entries = planner_for(intercept, slope, stresses, estimator), printed[column].split()
    theirs = np.array([first, *(float(entry.rstrip("*")) for entry in entries)])
    ours = planner.completed(np.array([first]))
    sound = 1 + next((index for index, entry in enumerate(entries) if entry.endswith("*")), 3)
    assert ours[:sound] == pytest.approx(np.diff(theirs, prepend=0)[:sound], abs=0.01)
    if sound < 4:
        our_loss, their_loss = planner.loss(np.stack([ours, np.diff(theirs, prepend=0)])[:, : sound + 1])
        assert their_loss > our_loss * (1 + 1e-5)


def test_with_two_intervals_the_estimators_coincide():
    """Both then fit the two counts exactly, so Table 4 cannot have different second inspections for them."""
    planners = [planner_for(4, -0.25, at(1, 2, 3, 5), estimator) for estimator in ("mle", "minimum_distance")]
    likelihood, distance = (planner.covariance(np.array([[20, 52.77], [20, 73.01]])) for planner in planners)
    assert distance == pytest.approx(likelihood)
