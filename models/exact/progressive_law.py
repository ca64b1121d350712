"""The law of one mean life under progressive Type-I censoring with equal intervals (Han ch. 2)."""

from dataclasses import dataclass

import numpy as np

from models.data.protocol import Removal
from models.errors import TooLarge
from models.exact.counts import Binomial, CauseSplit
from models.exact.mixture import Mixture, normalised
from models.numerics.arrays import Floats, Ints, group_rows, log_one_minus_exp

_MOST_STATES = 6_000_000


@dataclass(frozen=True, eq=False)
class _Table:
    """ln P(d failures, m whole intervals survived) at one hazard an interval, for d ≥ 1."""

    hazard: float
    failures: Ints
    fewest_survived: int
    log_chance: Floats

    def at(self, hazard: Floats) -> Floats:
        """The chance is a count times p^d q^m, so one table serves every hazard whose likely cells it kept."""
        survived = self.fewest_survived + np.arange(self.log_chance.shape[1])
        per_failure = log_one_minus_exp(-hazard) - log_one_minus_exp(np.array(-self.hazard))
        by_failures = self.log_chance + (per_failure[:, None] * self.failures)[..., None]
        by_failures -= ((hazard - self.hazard)[:, None] * survived)[:, None]
        return by_failures


class ProgressiveLaw:
    """`removals` follow each interval of `length`. `rival_rates`, (batch, rivals), are the other causes'."""

    def __init__(self, units: int, length: float, removals: tuple[Removal, ...], rival_rates: Floats) -> None:
        self._units, self._length, self._removals = units, length, removals
        self._split = CauseSplit(rival_rates, units)
        self._tables: list[_Table] = []
        at_risk, self._most_survived = np.array(units), 0
        for removal in removals:
            self._most_survived += int(at_risk)
            at_risk = at_risk - removal.taken_from(at_risk)
        # A table serves only nearby hazards once it has to drop cells, so larger laws go one at a time.
        self._keeps_all = units * self._most_survived <= 10_000
        self.size = units * self._most_survived * (1 + self._split.rivals * 10) if self._keeps_all else 10**9

    def mixture(self, mean: Floats, samples: Ints) -> Mixture:
        hazard = self._length * (1 / mean + self._split.rival_rate[samples])
        table, log_weights = self._log_chances(np.minimum(hazard, 100))
        first = int(np.searchsorted(table.failures, 1 + self._split.rivals))
        failures = table.failures[first:]
        own, split, log_covered = self._split.weights(1 / mean, samples, failures)
        lattice = normalised(log_weights[:, first:] + log_covered[..., None])
        origin = np.full(len(failures), table.fewest_survived)
        return Mixture(self._length, hazard, failures, origin, lattice, own, split).trimmed()

    def _log_chances(self, hazard: Floats) -> tuple[_Table, Floats]:
        """From the nearest table if it still holds all the probability, and otherwise from a new one."""
        if self._keeps_all:
            self._tables = self._tables or [self._tabulate(1 / len(self._removals), 0.0)]
            return self._tables[0], self._tables[0].at(hazard)
        some_failure = -np.expm1(-hazard[0] * self._most_survived)
        if self._tables:
            table = min(self._tables, key=lambda table: abs(np.log(table.hazard / hazard[0])))
            log_chances = table.at(hazard)
            if np.exp(np.maximum(log_chances, -300)).sum() > (1 - 1e-10) * some_failure:
                return table, log_chances
        table = self._tabulate(float(hazard[0]), 1e-24 * some_failure)
        self._tables = [table, *self._tables[:3]]
        return table, table.at(hazard)

    def _tabulate(self, hazard: float, negligible: float) -> _Table:
        """A forward pass over states (at risk, removed, intervals survived), listed with their chances."""
        binomial, every = Binomial(np.array([hazard]), self._units), np.ones((1, self._units + 1))
        at_risk, removed, survived, chance = np.array([self._units]), np.zeros(1, int), np.zeros(1, int), np.ones(1)
        for removal in self._removals:
            member, column = group_rows([removed, survived], len(chance))
            first, last = int(at_risk.min()), int(at_risk.max())
            blocks = list(binomial.blocks(every, first, last))
            fewest, most = min(b[1][0] for b in blocks), max(b[1][-1] for b in blocks)
            if max(last - first, most - fewest) * len(member) > 3 * _MOST_STATES:
                raise _too_many_states()
            entering = np.zeros((last - first + 1, len(member)))
            np.add.at(entering, (at_risk - first, column), chance)
            leaving = np.zeros((most - fewest + 1, len(member)))
            for trials, misses, block in blocks:
                leaving[misses[0] - fewest : misses[-1] - fewest + 1] += block[0] @ entering[trials - first]
            row, column = np.nonzero(leaving > negligible)
            if len(row) > _MOST_STATES:
                raise _too_many_states()
            chance, survivors, taken = leaving[row, column], row + fewest, removal.taken_from(row + fewest)
            at_risk, removed = survivors - taken, removed[member][column] + taken
            survived = survived[member][column] + survivors
        failures = self._units - at_risk - removed
        failures, survived, chance = (values[failures > 0] for values in (failures, survived, chance))
        table = np.zeros((np.ptp(failures) + 1, np.ptp(survived) + 1))
        np.add.at(table, (failures - failures.min(), survived - survived.min()), chance)
        return _Table(hazard, np.arange(failures.min(), failures.max() + 1), int(survived.min()), np.log(table))


def _too_many_states() -> TooLarge:
    return TooLarge(
        "The exact law of this many units over this many intervals is too large to hold. With so many failures, "
        "likelihood_ratio limits are very close to the exact ones."
    )
