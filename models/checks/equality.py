"""Whether quantities from one fit are equal (Ling §4.5), by the likelihood ratio of that very hypothesis."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.linalg import null_space

from models.core.fit import Fit
from models.core.measure import Measure
from models.errors import InvalidInput, NoEstimate, NotApplicable
from models.numerics.arrays import Floats, Ints, ignoring_float_errors
from models.numerics.derivatives import Derivatives
from models.numerics.newton import maximise

# A singular value of the contrasts' slopes below this share of the largest counts as 0.
_DEPENDENT = 1e-4
_PENALTIES = (3.0, 300.0, 1e5)
_MET = 1e-9
_ONLY = np.zeros(1, dtype=int)
# The log-likelihood at one z less that at the estimate, with its derivatives in z.
_Gain = Callable[[Floats], Derivatives]


class _Contrasts:
    """The pairs' differences on their link's scale, in standard errors, at theta = estimate + `root` · z."""

    def __init__(self, fit: Fit, pairs: Sequence[tuple[Measure, Measure]]) -> None:
        self._fit, self._pairs = fit, pairs
        variances, axes = np.linalg.eigh(fit.covariance[0])
        self.root = (axes * np.sqrt(np.maximum(variances, 0)))[:, variances > 1e-18 * variances.max()]
        self._errors = np.ones(len(pairs))
        self.errors = np.linalg.norm(self(np.zeros(self.root.shape[1]))[1], axis=1)
        self._errors = np.where(self.errors > 0, self.errors, 1)

    def theta(self, z: Floats) -> Floats:
        return self._fit.theta[0] + self.root @ z

    def __call__(self, z: Floats) -> tuple[Floats, Floats]:
        """Their values (pairs,), and their slopes in z."""
        size = self._fit.structure.size
        trials = self.theta(z) + 1e-5 * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        gaps = np.array([left.linked(trials) - right.linked(trials) for left, right in self._pairs])
        gaps /= self._errors[:, None]
        return gaps[:, 0], (gaps[:, 1 : 1 + size] - gaps[:, 1 + size :]) / 2e-5 @ self.root

    def likely_null(self, gain: _Gain) -> Floats:
        """A z of high `gain` at which the contrasts all but vanish.

        A growing penalty leads there. Solving straight from the estimate can end at an absurd null instead, such as a
        shape of 0, at which all reliabilities are equal.
        """
        z = np.zeros(self.root.shape[1])
        for penalty in _PENALTIES:
            z = maximise(partial(self._penalised, gain, penalty), z[None], 0.3, 40).point[0]
        for _ in range(60):
            gaps, slopes = self(z)
            if not np.isfinite(slopes).all() or np.abs(gaps).max() < _MET:
                break
            move = np.linalg.pinv(slopes, rtol=_DEPENDENT) @ gaps
            z -= move / max(1, float(np.linalg.norm(move)))
        return z

    def _penalised(self, gain: _Gain, penalty: float, z: Floats, _: Ints) -> Derivatives:
        (value, gradient, hessian), (gaps, slopes) = gain(z[0]), self(z[0])
        return Derivatives(
            value - penalty * gaps @ gaps / 2, gradient - penalty * gaps @ slopes, hessian - penalty * slopes.T @ slopes
        )


def check_comparable(fit: Fit, pairs: Sequence[tuple[Measure, Measure]]) -> None:
    """Refuse what no data could make comparable."""
    if any(left.link is not right.link for left, right in pairs):
        raise InvalidInput.at("quantities", "Only quantities of the same kind can be equal. Compare like with like.")
    if not fit.structure.parameters.is_linear:
        raise NotApplicable("This fit keeps to bounds, so equality lies on its edge. Test a fit without them.")


@ignoring_float_errors
def free_contrasts(fit: Fit, pairs: Sequence[tuple[Measure, Measure]]) -> _Contrasts:
    """The differences, or a refusal if the model leaves none of them free."""
    contrasts = _Contrasts(fit, pairs) if fit.structure.size else None
    if (
        not contrasts
        or not (contrasts.errors > 1e-7 * np.array([fit.linked_error(left)[0] for left, _ in pairs])).any()
    ):
        raise NotApplicable("The model makes these quantities equal whatever the data, so there is nothing to test.")
    return contrasts


@ignoring_float_errors
def equality_statistic(fit: Fit, pairs: Sequence[tuple[Measure, Measure]]) -> tuple[float, int]:
    """The chi-square statistic for all pairs being equal, and its degrees of freedom.

    Many contrasts often rest on few parameters, so their number is the rank of their slopes where the hypothesis
    holds. A minimum-distance fit has no likelihood to hold, so the normal law of its estimates stands in. That gives
    Wald's statistic for linear contrasts, and the same value however the hypothesis is put.
    """
    check_comparable(fit, pairs)
    if not all(np.isfinite(fit.linked_error(measure)[0]) for pair in pairs for measure in pair):
        raise NotApplicable("One of the quantities has no estimate or no standard error, so it cannot be compared.")
    contrasts = free_contrasts(fit, pairs)
    gain = _normal_gain if fit.estimator.name == "minimum_distance" else _likelihood_gain(fit, contrasts)
    null = contrasts.likely_null(gain)
    gaps, slopes = contrasts(null)
    if not np.abs(gaps).max() < 1e-3:
        raise NoEstimate("No values of the parameters were found that make these quantities equal.")
    left, strengths, right = np.linalg.svd(slopes, full_matrices=False)
    rank = max(int((strengths > _DEPENDENT * strengths[0]).sum()), 1)
    return max(-2 * _highest_where_met(gain, contrasts, null, left[:, :rank], right[:rank].T), 0.0), rank


def _normal_gain(z: Floats) -> Derivatives:
    return Derivatives(np.array([-(z @ z) / 2]), -z[None], -np.eye(len(z))[None])


def _likelihood_gain(fit: Fit, contrasts: _Contrasts) -> _Gain:
    likelihood, root = fit.structure.likelihood(fit.data), contrasts.root

    def gain(z: Floats) -> Derivatives:
        value, gradient, hessian = likelihood(contrasts.theta(z)[None], _ONLY)
        return Derivatives(value - fit.log_likelihood, gradient @ root, root.T @ hessian @ root)

    return gain


def _highest_where_met(
    gain: _Gain, contrasts: _Contrasts, null: Floats, independent: Floats, restoring: Floats
) -> float:
    """The greatest gain at which the `independent` combinations of contrasts vanish.

    As in `Constraint`, z moves freely across the `restoring` directions, and along them as far as it must.
    """
    across = null_space(restoring.T)

    def objective(move: Floats, _: Ints) -> Derivatives:
        z = null + across @ move[0]
        for _round in range(20):
            gaps, slopes = (independent.T @ each for each in contrasts(z))
            if not np.isfinite(slopes).all():
                break
            answering = np.linalg.pinv(slopes @ restoring)
            if np.abs(answering @ gaps).max() < 1e-8:
                tangents = across - restoring @ answering @ slopes @ across
                value, gradient, hessian = gain(z - restoring @ answering @ gaps)
                return Derivatives(value, gradient @ tangents, tangents.T @ hessian @ tangents)
            z = z - restoring @ answering @ gaps
        return Derivatives(np.array([-np.inf]), np.zeros_like(move), np.zeros((1, move.size, move.size)))

    # The surface's own bending is left out of the Hessian, so the ascent closes in steadily rather than at once.
    maximum = maximise(objective, np.zeros((1, across.shape[1])), 1e-4, 200)
    if not maximum.levelled[0]:
        raise NoEstimate("The likelihood has no maximum among the values that make these quantities equal.")
    return float(maximum.value[0])
