"""The covariance of a fit's reported parameters, by the estimator's own account of its errors."""

from collections.abc import Sequence

import numpy as np

from models.core.fit import Fit
from models.core.measure import Measure
from models.numerics.arrays import Floats, ignoring_float_errors


@ignoring_float_errors
def reported_covariance(fit: Fit, measures: Sequence[Measure], errors: Floats) -> Floats:
    """Of the first sample, (parameters, parameters). `measures` are all the parameters in order, known ones too.

    The correlations are the posterior's, the jackknife's, or else the delta method's. They are scaled to the standard
    `errors`, (parameters,), so a parameter whose error is NaN has NaN throughout.
    """
    if fit.draws is not None:
        unscaled = np.atleast_2d(np.cov([measure.value(fit.draws[0]) for measure in measures]))
    elif fit.leave_one_out is not None:
        deviations = np.array([fit.leave_one_out.deviations(measure)[1][0] for measure in measures])
        unscaled = (deviations * fit.leave_one_out.weights) @ deviations.T
    else:
        jacobian = fit.structure.parameters.jacobian(fit.theta[0])
        unscaled = jacobian @ fit.covariance[0] @ jacobian.T
    factor = errors / np.sqrt(np.diag(unscaled))
    return unscaled * factor * factor[:, None]
