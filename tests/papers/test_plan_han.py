"""Han (2008), Tables 3.1 to 3.9: the optimal step duration. Each row holds the criteria C, D and A in turn."""

from functools import cache

import numpy as np
import pytest

from tests.models.planning.examples import han_planner

CRITERIA = ("use_life_variance", "determinant", "information_trace")
RATIOS = (0.1, 0.3, 0.5)
SETTINGS = [(mean, ratio) for mean in (100, 300, 500) for ratio in RATIOS]
# Han's "n ≥ 20" columns are the unconditional optima.
UNITS = (5, 10, None)

# Rows run over the settings, and columns over 2, 3 and 4 steps or over UNITS. Brackets mark a local optimum.
# An entry marked * is off in its last digit, or an exception, and has a test of its own.
TABLE_3_1 = """
91.6 60.6 30.9 10.1 6.6 3.1 1.0 0.7 0.3
93.6 72.7 64.1 31.4 21.6 16.2 9.9 6.7 4.7
95.1 81.2 87.7 45.5 34.6 30.9 21.4 15.9 13.2
274.9 181.7 92.8 30.4 19.9 9.2 2.9 2.1 1.0
280.7 218.0 192.4 94.2 64.7 48.7 29.6 20.0 14.1
285.4 243.5 263.0 136.6 103.8 92.8 64.1 47.7 39.5
458.2 302.9 154.7 50.7 33.1 15.4 4.8 3.4 1.6
467.8 363.3 320.6 157.0 107.9 81.1 49.3 33.4 23.5
475.7 405.8 438.3 227.7 173.0 154.7 106.7* 79.6 65.9
"""
TABLE_3_2 = """
76.3 52.3 29.5 7.2 5.1 2.8 0.6 0.5 0.3
77.9 63.1 59.1 20.8 16.3 13.9 5.0 4.2 3.6
78.4 69.3 79.0 30.0 25.3 25.4 10.8 9.4 9.4
228.8 156.9 88.4 21.5 15.4 8.5 1.7 1.4 0.8
233.6 189.2 177.3 62.5 49.0 41.6 15.0 12.5 10.8
235.3 207.9 237.0 90.1 76.0 76.1 32.4 28.2 28.1
381.3 261.5 147.4 35.9 25.7 14.2 2.9 2.3 1.4
389.4 315.3 295.5 104.2 81.7 69.4 25.0 20.8 17.9
392.2 346.6 395.0 150.2 126.6 126.8 54.0 47.1 46.8
"""
TABLE_3_3 = """
0.25 0.18 0.14 0.11 0.34 0.11 0.23 0.10 0.16 0.10 0.12 0.37 0.10 0.12 0.27 0.10 0.12 0.18
0.25 0.21 0.19 0.14 0.45 0.12 0.29 0.12 0.23 0.11 0.17 0.62 0.11 0.15 0.37 0.10 0.14 0.27
0.26 0.23 0.24 0.16 0.47 0.14 0.33 0.14 0.29 0.12 0.22 0.65 0.12 0.18 0.42 0.11 0.17 0.34
"""
TABLE_3_4 = """
0.43 0.34 0.27 0.21 0.56 0.21 0.45 0.21 0.34 0.20 0.27 0.65 0.20 0.26 0.56 0.20 0.26 0.46
0.44 0.38 0.36 0.25 0.65 0.24 0.53 0.23 0.47 0.21 0.31 0.80 0.21 0.30 0.69 0.21 0.29 0.62
0.44 0.40 0.44 0.27 0.67 0.26 0.58 0.26 0.58 0.22 0.36 0.85 0.22 0.34 0.75 0.22 0.34 0.75
"""
TABLE_3_5 = """
119.6 71.2 (31.4) 93.6 60.8 (30.9) 91.6 60.6 30.9
123.2 90.6 DNE 95.7 73.3 (64.6) 93.6 72.7 64.1
130.5 113.6 DNE 97.7 82.5 (92.8) 95.1 81.2 87.7
358.7 213.7 (94.2) 280.7 182.5 (92.8) 274.9 181.7 92.8
369.7 271.7 DNE 287.2 220.0 (193.7) 280.7 218.0 192.4
391.6 340.9 DNE 293.1 247.6 (278.4) 285.4 243.5 263.0
597.9 356.2 (157.0) 467.9 304.1 (154.7) 458.2 302.9 154.7
616.1 452.9 DNE 478.7 366.7 (322.9) 467.8 363.3 320.6
652.6 568.1 DNE 488.5 412.7 (463.9) 475.7 405.8 438.3
"""
TABLE_3_6 = """
87.1 56.9 (29.9) 76.8 52.4 29.5 76.3 52.3 29.5
89.8 71.2 DNE 78.5 63.3 59.4 77.9 63.1 59.1
91.9 81.8 DNE 79.1 69.8 81.3 78.4 69.3 79.0
261.3 170.8 (89.6) 230.4 157.1 88.4 228.8 156.9 88.4
269.3 213.6 DNE 235.5 189.9 178.1 233.6 189.2 177.3
275.8 245.3 DNE 237.4 209.3 243.8 235.3 207.9 237.0
435.5 284.6 (149.3) 384.0 261.9 147.4 381.3 261.5 147.4
448.8 356.0 DNE 392.5 316.5 296.8 389.4 315.3 295.5
459.6 408.8 DNE 395.7 348.8 406.3 392.2 346.6 395.0
"""
TABLE_3_7 = """
0.28 0.20 (0.14) 0.25 0.18 (0.14) 0.25 0.18 0.14
0.28 0.23 DNE 0.26 0.21 (0.19) 0.25 0.21 0.19
0.29 0.27 DNE 0.26 0.23 (0.25) 0.26 0.23 0.24
"""
TABLE_3_8 = """
0.45 0.35 (0.27) 0.43 0.34 0.27 0.43 0.34 0.27
0.46* 0.39 DNE 0.44 0.38 0.36 0.44 0.38 0.36
0.46 0.43 DNE 0.44 0.40 0.45 0.44 0.40 0.44
"""
TABLE_3_9 = """
1.09 1.04 (1.00) 1.00 1.00 (1.00) 1.00 1.00 1.00
1.10 1.09 DNE 1.01 1.00 (1.00) 1.00 1.00 1.00
1.10 1.16 DNE 1.00 1.03 (1.00) 1.00 1.00 1.00
1.05* 1.02 (1.00) 1.01 1.00 1.00 1.00 1.00 1.00
1.05 1.06 DNE 1.01 1.00 1.00 1.00 1.00 1.00
1.06 1.11 DNE 1.00 1.00 1.00 1.00 1.00 1.00
"""


def rows(table):
    return [line.split() for line in table.strip().splitlines()]


def number(entry):
    return float(entry.strip("()*"))


def assert_matches(ours, entries, half_unit):
    for value, entry in zip(ours, entries, strict=True):
        assert (abs(value - number(entry)) <= half_unit * 1.001) != entry.endswith("*"), (value, entry)


@cache
def optimum(steps, ratio, criterion, share, units=None, mean=100):
    """The duration, its fractions, the objective and whether it is global; None if there is no optimum."""
    planner = han_planner(steps, ratio, criterion, mean, overall_fraction=share, conditional_units=units)
    found = planner.scan_equal()
    if found.interior is None:
        return None
    duration = np.exp(found.interior.x)
    fractions = planner.remove_fractions(np.full((1, steps), duration))[0]
    return duration, fractions, float(planner.criterion.objective(found.interior.loss)), found.is_global


@pytest.mark.parametrize(("share", "table"), [(0.1, TABLE_3_1), (0.2, TABLE_3_2)], ids=["3.1", "3.2"])
def test_unconditional_durations(share, table):
    for (mean, ratio), row in zip(SETTINGS, rows(table), strict=True):
        ours = [optimum(k, ratio, criterion, share, mean=mean)[0] for k in (2, 3, 4) for criterion in CRITERIA]
        assert_matches(ours, row, 0.05)


@pytest.mark.parametrize(("share", "table"), [(0.1, TABLE_3_3), (0.2, TABLE_3_4)], ids=["3.3", "3.4"])
def test_unconditional_fractions(share, table):
    for ratio, row in zip(RATIOS, rows(table), strict=True):
        ours = [optimum(k, ratio, criterion, share)[1] for k in (2, 3, 4) for criterion in CRITERIA]
        assert_matches(np.concatenate(ours), row, 0.005)


@pytest.mark.parametrize(("share", "table"), [(0.1, TABLE_3_5), (0.2, TABLE_3_6)], ids=["3.5", "3.6"])
def test_conditional_durations(share, table):
    for (mean, ratio), row in zip(SETTINGS, rows(table), strict=True):
        ours = [optimum(2, ratio, criterion, share, units, mean) for units in UNITS for criterion in CRITERIA]
        for found, entry in zip(ours, row, strict=True):
            assert (found is None) == (entry == "DNE")
            if found:
                assert_matches([found[0]], [entry], 0.05)
                assert not (entry.startswith("(") and found[3])


@pytest.mark.parametrize(("share", "table"), [(0.1, TABLE_3_7), (0.2, TABLE_3_8)], ids=["3.7", "3.8"])
def test_conditional_fractions(share, table):
    for ratio, row in zip(RATIOS, rows(table), strict=True):
        ours = [optimum(2, ratio, criterion, share, units) for units in UNITS for criterion in CRITERIA]
        assert_matches([found[1][0] for found in ours if found], [entry for entry in row if entry != "DNE"], 0.005)


def test_the_determinant_optimum_of_five_units_is_only_local():
    """Table 3.5 brackets only the A column, but the determinant also grows without end."""
    planner = han_planner(2, 0.3, "determinant", overall_fraction=0.1, conditional_units=5)
    at_optimum, far_out = planner.criterion.objective(planner.loss_of_equal(np.array([90.6, 2000])))
    assert far_out > at_optimum and not optimum(2, 0.3, "determinant", 0.1, 5)[3]


def test_table_3_9_is_the_ratio_of_optima_that_were_first_rounded_to_one_decimal():
    """That explains, for one, the printed 1.03 (3.9 / 3.8) where the ratio is 1.005 (3.858 / 3.839)."""
    settings = [(share, ratio) for share in (0.1, 0.2) for ratio in RATIOS]
    for (share, ratio), row in zip(settings, rows(TABLE_3_9), strict=True):
        columns = [(units, criterion) for units in UNITS for criterion in CRITERIA]
        for (units, criterion), entry in zip(columns, row, strict=True):
            if entry != "DNE":
                conditional, free = (round(optimum(2, ratio, criterion, share, n)[2], 1) for n in (units, None))
                ours = free / conditional if criterion == "use_life_variance" else conditional / free
                assert_matches([ours], [entry], 0.005)


def test_the_exception_in_table_3_9_is_the_unrounded_ratio():
    conditional, free = (optimum(2, 0.1, "use_life_variance", 0.2, units)[2] for units in (5, None))
    assert round(free / conditional, 2) == 1.05


def test_the_exception_in_table_3_1_should_read_106_8():
    planner = han_planner(4, 0.5, "use_life_variance", 500, overall_fraction=0.1)
    assert planner.loss_of_equal(np.array([106.7, 106.8, 106.9])).argmin() == 1


def test_the_exception_in_table_3_8_is_the_fraction_at_the_rounded_duration():
    planner = han_planner(2, 0.3, "use_life_variance", overall_fraction=0.2, conditional_units=5)
    assert round(planner.remove_fractions(np.full((1, 2), 89.8))[0, 0], 2) == 0.46
