"""A Wald test that quantities from one fit are equal (Ling §4.5), with their joint covariance."""

from collections.abc import Sequence

import numpy as np

from models.core.fit import Fit
from models.core.measure import Measure
from models.errors import InvalidInput, NotApplicable
from models.numerics.arrays import Floats, ignoring_float_errors

_DEPENDENT = 1e-8


@ignoring_float_errors
def equality_statistic(fit: Fit, pairs: Sequence[tuple[Measure, Measure]]) -> tuple[float, int]:
    """The statistic for all pairs being equal on their link's scale, and its degrees of freedom."""
    if any(left.link is not right.link for left, right in pairs):
        raise InvalidInput.at("quantities", "Only quantities of the same kind can be equal. Compare like with like.")
    if not all(np.isfinite(fit.linked_error(measure)[0]) for pair in pairs for measure in pair):
        raise NotApplicable("One of the quantities has no estimate or no standard error, so it cannot be compared.")

    def contrasts(theta: Floats) -> tuple[Floats, Floats]:
        gaps = [left.linked(theta)[0] - right.linked(theta)[0] for left, right in pairs]
        return np.array(gaps), np.array([left.gradient(theta)[0] - right.gradient(theta)[0] for left, right in pairs])

    covariance = fit.covariance[0]
    gaps, gradients = contrasts(fit.theta)
    errors = np.sqrt(np.einsum("ci,ij,cj->c", gradients, covariance, gradients))
    if not (errors > 1e-7 * np.array([fit.linked_error(left)[0] for left, _ in pairs])).any():
        raise NotApplicable("The model makes these quantities equal whatever the data, so there is nothing to test.")
    errors = np.where(errors > 0, errors, 1)

    def correlation(of: Floats) -> Floats:
        return (of / errors[:, None]) @ covariance @ (of / errors[:, None]).T

    # Many contrasts often rest on few parameters. Their number is the rank where the hypothesis holds, so go there.
    theta = fit.theta
    for _ in range(60):
        left_over, slopes = contrasts(theta)
        if not np.isfinite(slopes).all():
            slopes = gradients
            break
        solved = np.linalg.pinv(correlation(slopes), rtol=1e-4, hermitian=True) @ (left_over / errors)
        theta = theta - covariance @ slopes.T @ (solved / errors) / 2
    rank = max(int(np.linalg.matrix_rank(correlation(slopes), rtol=_DEPENDENT, hermitian=True)), 1)
    variances, axes = np.linalg.eigh(correlation(gradients))
    kept = np.arange(len(variances)) >= len(variances) - rank
    kept &= variances > _DEPENDENT * variances[-1]
    return float(((axes.T @ (gaps / errors))[kept] ** 2 / variances[kept]).sum()), int(kept.sum())
