"""The works behind each method, for reports."""

from collections.abc import Iterable

_WORKS = {
    "Han, D. (2008). Some contributions to inferential issues of censored exponential failure data. PhD thesis, "
    "McMaster University.": {"exact", "exact_bias_corrected", "sampling_distribution", "step_duration", "step_times"},
    "Balakrishnan, N., Xie, Q. and Kundu, D. (2009). Exact inference for a simple step-stress model from the "
    "exponential distribution under time constraint.": {"exact", "wald_bias_corrected", "sampling_distribution"},
    "Han, D. and Kundu, D. (2015). Inference for a step-stress model with competing risks for failure from the "
    "generalized exponential distribution under Type-I censoring.": {"steps", "causes", "bootstrap_bca"},
    "Ling, M. H. (2012). Inference for one-shot device testing data. PhD thesis, McMaster University.": {
        *("one_shot", "em", "bayes", "jackknife", "wald_transformed"),
        *("bootstrap_percentile", "max_distance", "equal_quantities"),
    },
    "Zhao, X. and Bordes, L. Optimal progressive Type-I interval censored scheme under step-stress life testing.": {
        *("inspections", "minimum_distance", "next_inspection")
    },
    "Efron, B. and Tibshirani, R. (1993). An introduction to the bootstrap.": {
        *("bootstrap_percentile", "bootstrap_t", "bootstrap_bca")
    },
    "Jeng, S.-L. and Meeker, W. Q. (2000). Technometrics 42.": {"calibrated"},
    "Lee, S. M. S. and Young, G. A. (2005). Statistics & Probability Letters 71.": {"calibrated"},
    "Meeker, W. Q. and Escobar, L. A. (1998). Statistical methods for reliability data.": {
        *("mle", "wald", "wald_transformed", "likelihood_ratio", "chi_square", "constant_stress", "demonstration"),
        "degradation",
    },
}


def references_for(topics: Iterable[str]) -> list[str]:
    used = set(topics)
    return [work for work, covered in _WORKS.items() if covered & used]
