"""Prints our estimates for three bundled examples beside those of R's survreg.fit.

usage: python -m benchmarks.survreg_values
"""

from dataclasses import replace

from benchmarks import peers
from tests.builders import ARRHENIUS, estimates, example, fit_of, linear

FITS = (
    ("capacitors", "weibull", ARRHENIUS),
    ("two_stress_one_shot", "exponential", linear("x1", "x2")),
    ("mice", "weibull", linear("strain", "sex", "dose")),
)


def main() -> None:
    print("| example | parameter | ours | survreg |\n|---|---|--:|--:|")
    for name, distribution, scale in FITS:
        fit = fit_of(example(name), distribution, scale)
        theirs = estimates(replace(fit, theta=peers.survreg(fit.structure, [fit.data]).theta))
        for parameter, ours, other in zip(fit.structure.parameters, estimates(fit), theirs, strict=True):
            print(f"| `{name}`, {distribution} | `{parameter.name}` | {ours:.8g} | {other:.8g} |")


if __name__ == "__main__":
    main()
