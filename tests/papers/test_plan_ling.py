"""Ling (2012), Tables 5.1 to 5.4: one-shot plans. An allocation is written by stress, then by inspection."""

import numpy as np
import pytest

from models.planning.appraisal import standard_error
from models.planning.one_shot.allocation import Allocator
from models.planning.one_shot.schedules import OneShotPlan, Schedules
from models.planning.one_shot.search import cheapest, most_precise
from tests.models.planning.examples import ling_test, ling_values

# Running cost at the highest stress (200 in Table 5.1, 500 in 5.2), time limit, budget, plan, cost, standard error.
TABLES_5_1_AND_5_2 = [
    (200, 36, 200_000, "20,34 20,49 24,20 18", 199_900, 0.0859),
    (200, 36, 300_000, "20,65 20,89 44,20 18", 300_000, 0.0634),
    (200, 36, 500_000, "20,126 20,168 85,20 18", 499_100, 0.0462),
    (200, 60, 200_000, "20,20,44 20,20 20,20 19", 199_400, 0.0629),
    (200, 60, 300_000, "20,20,20,41,78 20,20 20,20 12", 299_300, 0.0446),
    (200, 60, 500_000, "20,20,57,248 20,20 36,20 13", 499_400, 0.0319),
    (500, 36, 200_000, "20,30 20,45 22,20 18", 199_700, 0.0902),
    (500, 36, 300_000, "20,61 20,85 42,20 18", 299_800, 0.0651),
    (500, 36, 500_000, "20,123 20,164 83,20 18", 500_000, 0.0467),
    (500, 60, 200_000, "20,20,34 20,20 20,20 19", 199_800, 0.0672),
    (500, 60, 300_000, "20,20,20,35,78 20,20 20,20 12", 299_900, 0.0454),
    (500, 60, 500_000, "20,20,55,244 20,20 35,20 13", 499_500, 0.0322),
]
# Time limit, standard error, plan, cost.
TABLE_5_3 = [
    (36, 0.10, "20,22 20,37 20,20 18", 169_100),
    (36, 0.08, "20,39 20,57 28,20 18", 218_600),
    (36, 0.05, "20,107 20,144 72,20 18", 437_500),
    (60, 0.10, "20,20 20,20 20,20 21", 150_900),
    (60, 0.08, "20,29 20,20 20,20 25", 164_400),
    (60, 0.05, "20,20,20,82 20,20 20,20 14", 259_600),
]
# The errors of the four parameters in per cent, the plan, and the relative bias of the reliability.
TABLE_5_4 = """
0 0 0 0 20,34 20,49 24,20 18 0
-10 -10 -10 -10 20,37 20,50 20,20 18 -0.3599
-10 -10 -10 0 20,39 20,47 21,20 18 -0.3656
-10 -10 -10 10 20,20,20 20,20,29 20,20 12 -0.3716
-10 -10 0 -10 20,36 20,51 20,20 18 -0.3557
-10 -10 0 0 20,37 20,50 20,20 18 -0.3610
-10 -10 0 10 20,42 20,43 21,21 18 -0.3667
-10 -10 10 -10 20,36 20,51 20,20 18 -0.3517
-10 -10 10 0 20,35 20,52 20,20 18 -0.3567
-10 -10 10 10 20,38 20,48 21,20 18 -0.3621
-10 0 -10 -10 20,48 20,37 22,20 18 -0.4602
-10 0 -10 0 20,47 20,36 24,20 18 -0.4733
-10 0 -10 10 20,45 20,38 24,20 18 -0.4874
-10 0 0 -10 20,46 20,39 22,20 18 -0.4503
-10 0 0 0 20,46 20,37 24,20 18 -0.4627
-10 0 0 10 20,45 20,38 24,20 18 -0.4761
-10 0 10 -10 20,45 20,41 21,20 18 -0.4410
-10 0 10 0 20,46 20,38 23,20 18 -0.4527
-10 0 10 10 20,45 20,38 24,20 18 -0.4653
-10 10 -10 -10 20,59 20,28 20,20 18 -0.5565
-10 10 -10 0 20,63 20,24 20,20 18 -0.5761
-10 10 -10 10 20,66 20,21 20,20 18 -0.5970
-10 10 0 -10 20,58 20,29 20,20 18 -0.5416
-10 10 0 0 20,60 20,27 20,20 18 -0.5603
-10 10 0 10 20,66 20,21 20,20 18 -0.5802
-10 10 10 -10 20,57 20,30 20,20 18 -0.5275
-10 10 10 0 20,58 20,29 20,20 18 -0.5453
-10 10 10 10 20,62 20,25 20,20 18 -0.5642
0 -10 -10 -10 20,32 20,52 23,20 18 0.0883
0 -10 -10 0 20,30 20,53 24,20 18 0.1150
0 -10 -10 10 20,28 20,53 26,20 18 0.1431
0 -10 0 -10 20,33 20,52 22,20 18 0.0681
0 -10 0 0 20,30 20,53 24,20 18 0.0935
0 -10 0 10 20,28 20,54 25,20 18 0.1205
0 -10 10 -10 20,33 20,52 22,20 18 0.0488
0 -10 10 0 20,31 20,53 23,20 18 0.0731
0 -10 10 10 20,28 20,54 25,20 18 0.0988
0 0 -10 -10 20,35 20,48 24,20 18 -0.0041
0 0 -10 0 20,34 20,49 24,20 18 0.0168
0 0 -10 10 20,33 20,49 25,20 18 0.0391
0 0 0 -10 20,36 20,48 23,20 18 -0.0198
0 0 0 10 20,33 20,50 24,20 18 0.0212
0 0 10 -10 20,36 20,48 23,20 18 -0.0348
0 0 10 0 20,34 20,49 24,20 18 -0.0160
0 0 10 10 20,33 20,50 24,20 18 0.0041
0 10 -10 -10 20,41 20,43 23,20 18 -0.1010
0 10 -10 0 20,39 20,44 24,20 18 -0.0868
0 10 -10 10 20,39 20,44 24,20 18 -0.0716
0 10 0 -10 20,41 20,43 23,20 18 -0.1116
0 10 0 0 20,39 20,44 24,20 18 -0.0982
0 10 0 10 20,38 20,45 24,20 18 -0.0839
0 10 10 -10 20,41 20,43 23,20 18 -0.1217
0 10 10 0 20,40 20,44 23,20 18 -0.1090
0 10 10 10 20,38 20,45 24,20 18 -0.0954
10 -10 -10 -10 20,39 20,45 23,20 18 0.4349
10 -10 -10 0 20,38 20,44 25,20 18 0.4739
10 -10 -10 10 20,37 20,43 27,20 18 0.5132
10 -10 0 -10 20,40 20,45 22,20 18 0.4040
10 -10 0 0 20,38 20,45 24,20 18 0.4427
10 -10 0 10 20,37 20,44 26,20 18 0.4818
10 -10 10 -10 20,40 20,45 22,20 18 0.3734
10 -10 10 0 20,39 20,45 23,20 18 0.4116
10 -10 10 10 20,38 20,44 25,20 18 0.4505
10 0 -10 -10 20,39 20,43 25,20 18 0.3701
10 0 -10 0 20,38 20,43 26,20 18 0.4082
10 0 -10 10 20,37 20,42 28,20 18 0.4470
10 0 0 -10 20,40 20,43 24,20 18 0.3402
10 0 0 0 20,38 20,43 26,20 18 0.3777
10 0 0 10 20,37 20,43 27,20 18 0.4159
10 0 10 -10 20,40 20,43 24,20 18 0.3110
10 0 10 0 20,38 20,44 25,20 18 0.3476
10 0 10 10 20,38 20,43 26,20 18 0.3852
10 10 -10 -10 20,42 20,40 25,20 18 0.2990
10 10 -10 0 20,41 20,40 26,20 18 0.3352
10 10 -10 10 20,41 20,39 27,20 18 0.3726
10 10 0 -10 20,42 20,40 25,20 18 0.2708
10 10 0 0 20,41 20,40 26,20 18 0.3061
10 10 0 10 20,41 20,40 26,20 18 0.3426
10 10 10 -10 20,42 20,40 25,20 18 0.2434
10 10 10 0 20,41 20,41 25,20 18 0.2777
10 10 10 10 20,41 20,40 26,20 18 0.3133
"""
# In this row his own algorithm puts one device elsewhere, and that is more precise.
MISPRINTED = {"-10 10 -10 10": [20, 67, 20, 20, 20, 20]}


def plan_from(text):
    *allocation, interval = text.split()
    return OneShotPlan(float(interval), tuple(tuple(map(int, counts.split(","))) for counts in allocation))


def greedy_on_schedule_of(plan, test, values):
    scores, step = test.scores(values), int(plan.interval)
    cells = np.concatenate([scores[i, step - 1 :: step][: len(counts)] for i, counts in enumerate(plan.allocation)])
    allocator = Allocator(cells, values.value_and_gradient(test.quantity)[1], test.fewest, test.most)
    return allocator.greedy(plan.units - test.fewest * len(cells)).tolist()


def flat(plan):
    return [count for counts in plan.allocation for count in counts]


@pytest.mark.parametrize(("running", "max_time", "budget", "printed", "cost", "error"), TABLES_5_1_AND_5_2)
def test_plans_for_a_budget(running, max_time, budget, printed, cost, error):
    test, values, his = ling_test(max_time, running), ling_values(), plan_from(printed)
    his_error = standard_error(values, test.quantity, test.design(his))
    # Some of his four decimals are cut and some rounded.
    assert -0.00005 < his_error - error < 0.0001
    assert test.cost(his) == cost
    assert greedy_on_schedule_of(his, test, values) == flat(his)
    found = most_precise(test, values, Schedules.affordable(test, budget), budget)
    assert 0.9999 * found.standard_error < found.bound <= found.standard_error <= his_error * (1 + 1e-12)
    assert test.cost(found.plan) <= budget


@pytest.mark.parametrize(("max_time", "error", "printed", "cost"), TABLE_5_3)
def test_plans_for_a_standard_error(max_time, error, printed, cost):
    test = ling_test(max_time)
    found = cheapest(test, ling_values(), Schedules.affordable(test, np.inf), error)
    assert found.plan == plan_from(printed)
    assert test.cost(found.plan) == found.bound == cost


def test_plans_under_wrong_planning_values():
    """The printed bias is (wrong − true) / true, which is the negative of his (5.18)."""
    test, rows = ling_test(36), [row.split() for row in TABLE_5_4.strip().splitlines()]
    schedules, true = Schedules.affordable(test, 200_000), ling_values().value_and_gradient(test.quantity)[0]
    assert len(rows) == 3**4
    for row in rows:
        values, his = ling_values([int(error) / 100 for error in row[:4]]), plan_from(" ".join(row[4:8]))
        assert values.value_and_gradient(test.quantity)[0] / true - 1 == pytest.approx(float(row[8]), abs=5.1e-5)
        assert greedy_on_schedule_of(his, test, values) == MISPRINTED.get(" ".join(row[:4]), flat(his))
        found = most_precise(test, values, schedules, 200_000)
        assert found.plan.interval == his.interval
        assert 0.999 < found.standard_error / standard_error(values, test.quantity, test.design(his)) < 1 + 1e-12
