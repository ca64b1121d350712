import mpmath
import numpy as np
import pytest
from scipy import special

from models.life.distributions import DISTRIBUTIONS
from models.numerics.arrays import ignoring_float_errors
from models.numerics.incomplete_gamma import log_upper_gamma, trigamma
from tests.scipy_laws import LAWS

CASES = [(name, shape) for name in DISTRIBUTIONS for shape in (0.3, 1.0, 2.5, 12.0)]


@pytest.mark.parametrize(("name", "shape"), CASES)
@ignoring_float_errors
def test_agrees_with_scipy(name, shape):
    ours, theirs, s = DISTRIBUTIONS[name], LAWS[name](shape), np.log([shape])
    chances = np.array([1e-6, 0.01, 0.3, 0.7, 0.99, 1 - 1e-6])
    x = theirs.ppf(chances)
    assert ours.log_density(np.log(x), s) == pytest.approx(theirs.logpdf(x), rel=1e-8, abs=1e-9)
    assert ours.log_survival(np.log(x), s) == pytest.approx(np.log1p(-chances), rel=1e-8)
    assert ours.survival(np.log(x), s).value == pytest.approx(np.log1p(-chances), rel=1e-8)
    assert ours.log_exposure(-np.log1p(-chances), s) == pytest.approx(np.log(x), rel=1e-8, abs=1e-9)
    mean = theirs.mean() if name != "loglogistic" or shape > 1 else np.inf
    assert np.exp(ours.log_mean(s))[0] == pytest.approx(mean, rel=1e-6)


@pytest.mark.parametrize(("name", "shape"), CASES)
@pytest.mark.parametrize("term", ["density", "survival"])
@ignoring_float_errors
def test_derivatives_agree_with_central_differences(name, shape, term):
    distribution, s, step = DISTRIBUTIONS[name], np.log([shape]), 1e-6
    u = distribution.log_exposure(np.array([1e-9, 1e-3, 0.2, 1.0, 5.0, 30.0, 200.0]), s)
    function = getattr(distribution, term)
    jet = function(u, s)

    def slope(field, du, ds):
        return (getattr(function(u + du, s + ds), field) - getattr(function(u - du, s - ds), field)) / (2 * step)

    pairs = [(jet.u, slope("value", step, 0)), (jet.uu, slope("u", step, 0))]
    if distribution.has_shape:
        pairs += [(jet.s, slope("value", 0, step)), (jet.us, slope("u", 0, step)), (jet.ss, slope("s", 0, step))]
    for analytic, numerical in pairs:
        assert analytic == pytest.approx(numerical, rel=1e-5, abs=2e-7)


@pytest.mark.parametrize("shape", [0.01, 0.7, 5.0, 300.0, 20_000.0])
@ignoring_float_errors
def test_incomplete_gamma_against_mpmath(shape):
    for x in (shape / 2, shape + 2.9, shape + 3.1, shape + 3 * shape**0.5, 2 * shape + 900):
        with mpmath.workdps(40):
            expected = list(mpmath.diffs(lambda a, x=x: mpmath.log(mpmath.gammainc(a, x, regularized=True)), shape, 2))
        found = log_upper_gamma(np.array([shape]), np.log([x]))[:3, 0]
        assert found == pytest.approx([float(value) for value in expected], rel=2e-8, abs=1e-30)


@ignoring_float_errors
def test_far_tails_do_not_underflow():
    """Algebra: at shape 2 these survive far out with the chances 2 e^−x and (1 + x) e^−x."""
    u, s = np.log([5000.0]), np.log([2.0])
    assert DISTRIBUTIONS["generalized_exponential"].log_survival(u, s) == pytest.approx(np.log(2) - 5000, rel=1e-14)
    assert DISTRIBUTIONS["gamma"].log_survival(u, s) == pytest.approx(np.log(5001) - 5000, rel=1e-14)


def test_trigamma_against_scipy():
    shapes = np.geomspace(1e-6, 1e6, 200)
    assert trigamma(shapes) == pytest.approx(special.polygamma(1, shapes), rel=4e-15, abs=0)


def test_a_batch_of_unlike_shapes_gets_enough_terms_of_the_series():
    shapes = np.geomspace(0.01, 1e4, 40)
    for x in (shapes + 2.99, shapes / 3):
        expected = np.log1p(-special.gammainc(shapes, x))
        assert log_upper_gamma(shapes, np.log(x))[0] == pytest.approx(expected, rel=1e-9)
