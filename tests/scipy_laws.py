"""The distributions as scipy.stats has them: the independent reference for scale and shape."""

from scipy import stats

LAWS = {
    "exponential": lambda shape, scale=1: stats.expon(scale=scale),
    "weibull": lambda shape, scale=1: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda shape, scale=1: stats.lognorm(shape, scale=scale),
    "loglogistic": lambda shape, scale=1: stats.fisk(shape, scale=scale),
    "gamma": lambda shape, scale=1: stats.gamma(shape, scale=scale),
    "generalized_exponential": lambda shape, scale=1: stats.exponweib(shape, 1, scale=scale),
    "birnbaum_saunders": lambda shape, scale=1: stats.fatiguelife(shape, scale=scale),
}
