"""The papers' worked examples, to their printed digits. docs/validation.md lists where the print is wrong."""

import numpy as np
import pytest
from scipy import stats

from models.checks import goodness, nested
from models.intervals.exact import law_of
from tests.builders import (
    data_of,
    estimates,
    example,
    fit_of,
    inputs_of,
    limits_of,
    linear,
    measure_of,
    standard_errors,
    steps,
    value_of,
)

LEVELS = (0.90, 0.95, 0.99)


def across_levels(fit, method, name, **fields):
    return np.concatenate([limits_of(fit, method, name, level, **fields) for level in LEVELS])


@pytest.mark.parametrize(
    ("stop", "name", "error", "exact", "approximate"),
    [
        (
            6,
            "scale[1]",
            21.44440,
            (11.4823, 71.8781, 10.1474, 93.3925, 8.0940, 166.5306),
            (0, 35.1448, 0, 38.8501, 0, 46.0919),
        ),
        (
            8,
            "scale[1]",
            21.18302,
            (11.6965, 72.9479, 10.3429, 94.7722, 8.2602, 168.9658),
            (0, 35.6525, 0, 39.3578, 0, 46.5997),
        ),
        (
            6,
            "scale[2]",
            4.79362,
            (2.7403, 61.6015, 2.3523, 117.4822, 1.7900, 561.5936),
            (0, 14.9771, 0, 16.6460, 0, 19.9077),
        ),
        (
            8,
            "scale[2]",
            3.604153,
            (3.1190, 11.2912, 2.8251, 13.2468, 2.3466, 18.6546),
            (1.2354, 8.1647, 0.5717, 8.8284, 0, 10.1256),
        ),
    ],
)
def test_balakrishnan_xie_kundu_tables_3_and_4(stop, name, error, exact, approximate):
    """They hold to three digits or more."""
    whole = example("two_steps")
    times = whole.upper[whole.upper <= stop]
    fit = fit_of(data_of(times, steps(5, stop, units=20)), "exponential", "per_step")
    assert law_of(inputs_of(fit), measure_of(fit, name)).standard_error[0] == pytest.approx(error, rel=1e-3)
    assert across_levels(fit, "exact", name) == pytest.approx(exact, rel=1e-3)
    assert across_levels(fit, "wald_bias_corrected", name) == pytest.approx(approximate, rel=1e-3)


def test_han_table_2_7():
    """His "exact" column is bias-corrected. The last limit is printed as 27.592."""
    fit = fit_of(example("insulating_fluid"), "exponential")
    law = law_of(inputs_of(fit), measure_of(fit, "scale"))
    assert [law.estimate[0], law.bias[0], law.standard_error[0]] == pytest.approx([10.861, 0.946, 4.910], abs=5e-4)
    assert across_levels(fit, "exact_bias_corrected", "scale") == pytest.approx(
        [5.962, 18.379, 5.458, 20.983, 4.626, 27.637], abs=2e-3
    )
    assert across_levels(fit, "wald", "scale") == pytest.approx([4.545, 17.178, 3.335, 18.388, 0.970, 20.753], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "parameter", "cause", "printed", "accuracy"),
    [
        ("two_causes_type_2", "scale[1]", "1", (4.065, 14.534, 3.647, 16.912, 3.031, 23.207), 1e-2),
        ("two_causes_type_2", "scale[1]", "2", (5.213, 23.442, 4.635, 28.457, 3.755, 43.314), 1e-2),
        ("two_causes_type_2", "scale[2]", "1", (1.902, 13.310, 1.633, 19.177, 1.162, 83.142), 1e-2),
        ("two_causes_type_1", "scale[1]", "1", (4.619, 16.642, 4.186, 19.482, 3.485, 27.218), 1e-3),
        ("two_causes_type_1", "scale[1]", "2", (5.870, 27.521, 5.250, 33.818, 4.269, 53.014), 1e-3),
        ("two_causes_type_1", "scale[2]", "1", (1.968, 9.215, 1.749, 11.435, 1.393, 18.968), 1e-3),
        ("two_causes_type_1", "scale[2]", "2", (1.735, 7.000, 1.554, 8.424, 1.257, 12.827), 1e-3),
    ],
)
def test_han_tables_4_12_and_5_12(name, parameter, cause, printed, accuracy):
    fit = fit_of(example(name), "exponential", "per_step")
    assert across_levels(fit, "exact", parameter, cause=cause) == pytest.approx(printed, rel=accuracy)


def test_han_and_kundu_section_5_1():
    """Their λ is our rate. The first cause's standard errors are printed as 0.525 and 0.319."""
    fit = fit_of(example("solar_lighting"), "generalized_exponential", "per_step")
    rates = [measure_of(fit, "rate", step=step, cause=cause) for step in (1, 2) for cause in fit.structure.causes]
    measures = rates + [measure_of(fit, "shape", cause=cause) for cause in fit.structure.causes]
    assert [fit.estimate(each)[0] for each in measures] == pytest.approx(
        [0.008, 0.200, 0.932, 0.727, 0.720, 1.960], abs=1.5e-3
    )
    assert [fit.standard_error(each)[0] for each in measures] == pytest.approx(
        [0.014, 0.078, 0.515, 0.315, 0.309, 0.744], abs=1e-3
    )


def test_ling_table_2_2():
    fit, use = fit_of(example("electro_explosive"), "exponential", linear("temperature"), "em"), {"temperature": 25}
    found = [value_of(fit, "reliability", time=time, at=use) for time in (10, 20, 30)] + [
        value_of(fit, "mean_life", at=use)
    ]
    assert found == pytest.approx([0.8530, 0.7277, 0.6208, 62.9179], abs=5e-5)


def test_ling_table_3_2():
    """He models the rate, so his coefficients have the opposite sign."""
    data, use = example("two_stress_one_shot"), {"x1": 25, "x2": 35}
    em, corrected = (fit_of(data, "exponential", linear("x1", "x2"), estimator) for estimator in ("em", "jackknife"))
    assert -estimates(em) == pytest.approx([-6.4573, 0.0340, 0.0301], abs=5e-5)
    assert -estimates(corrected) == pytest.approx([-6.2788, 0.0327, 0.0289], abs=5e-5)
    assert [value_of(corrected, "reliability", time=t, at=use) for t in (10, 30, 60)] == pytest.approx(
        [0.9110, 0.7446, 0.5295], abs=5e-5
    )
    for method, printed in {
        "wald": (0.100, 0.964),
        "jackknife": (0.073, 0.986),
        "wald_transformed": (0.167, 0.866),
    }.items():
        assert limits_of(em, method, "reliability", time=60, at=use) == pytest.approx(printed, abs=5e-4)
    his_level = 2 * stats.norm.cdf(1.96) - 1
    assert limits_of(em, "wald_transformed", "mean_life", his_level, at=use) == pytest.approx([26.23, 344.35], abs=5e-3)
    assert goodness.max_distance(em)[0] == pytest.approx(1.8779, abs=5e-5)


def test_ling_tables_4_2_and_4_3():
    """His EM stopped a little short, and his standard errors are up to 6% off the observed information's."""
    terms, data = linear("strain", "sex", "dose"), example("mice")
    fit = fit_of(data, "weibull", terms, shape=terms)
    assert estimates(fit) == pytest.approx(
        [2.9821, 0.0459, 0.5127, -0.0018, 1.9723, -0.2102, -0.4587, -0.0014], abs=1e-3
    )
    printed_errors = [0.0212, 0.0224, 0.0522, 0.1030, 0.0894, 0.1151]
    assert printed_errors == pytest.approx(standard_errors(fit)[[0, 1, 2, 4, 5, 6]], rel=0.06)
    means = [value_of(fit, "mean_life", at={"strain": 0, "sex": 0, "dose": dose}) for dose in (60, 120, 200, 400)]
    assert means == pytest.approx([16.4995, 14.7288, 12.6572, 8.6610], abs=1e-3)
    assert nested.ratio_statistic(fit_of(data, "weibull", terms), fit)[1] == 3
