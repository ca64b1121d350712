"""A term with its derivatives in u = ln exposure and s = ln shape, and the chain rule for it."""

from typing import Any, NamedTuple

from models.numerics.arrays import Floats


class Jet(NamedTuple):
    """A value with its first and second derivatives in u and s."""

    value: Any
    u: Any
    uu: Any
    s: Any = None
    us: Any = None
    ss: Any = None

    def composed(self, value: Any, slope: Floats, bend: Floats | float, plus: Floats | None = None) -> "Jet":
        """The jet of g(self) + `plus` · self, given that value, g′ and g″/g′, which is finite where g″ would not be."""
        u, bent_u = slope * self.u, bend * self.u
        whole = slope if plus is None else slope + plus
        in_u = u if plus is None else whole * self.u, whole * self.uu + u * bent_u
        if self.s is None:
            return Jet(value, *in_u)
        s = slope * self.s
        in_s = s if plus is None else whole * self.s
        return Jet(value, *in_u, in_s, whole * self.us + s * bent_u, whole * self.ss + s * (bend * self.s))

    def weighted(self, weights: Floats) -> "Jet":
        """Its derivatives times these weights."""
        return Jet(self.value, *(None if each is None else weights * each for each in self[1:]))
