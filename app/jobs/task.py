"""What a computation asks of whoever runs it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel

Result = TypeVar("Result")

# Work is counted in rows fitted, of which one core does about this many a second.
WORK_PER_SECOND = 3e6
# Less than this runs on the server's own threads, where it need not queue behind long jobs.
LIGHT_WORK = 1e6
# Less than this gets a worker even while long jobs hold them all.
SHORT_WORK = 5 * WORK_PER_SECOND
_SPARES_FOR_SHORT_WORK = 2


@dataclass(eq=False)
class Customer:
    """One job, as an engine sees it.

    If every worker is busy it may have a further one, provided that fewer than `spares` further ones are at work.
    """

    spares: int = 0
    served: float = 0.0  # when a chunk of it last started

    @classmethod
    def for_work(cls, work: float) -> "Customer":
        return cls(_SPARES_FOR_SHORT_WORK if work <= SHORT_WORK else 0)


class Runner(Protocol):
    """Runs module-level functions with picklable arguments. It may run one again, so they must be pure."""

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result: ...

    def map(
        self, function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], skip: int = 0
    ) -> Iterator[Result]:
        """The results in order, after the first `skip`. Few run at a time, and progress follows them."""
        ...

    @property
    def checkpoint(self) -> Any:
        """What `save` last stored, if this run resumes another."""
        ...

    def save(self, checkpoint: Callable[[], Any]) -> None:
        """Offer JSON to resume from. It is built and stored only now and then."""
        ...

    def attach(self, record: bytes) -> None:
        """Have these bytes stored with the result, in the same transaction."""
        ...


@dataclass(frozen=True)
class Task:
    """A request that passed validation. `dataset_id` and `fit_id` name what it is listed and deleted with."""

    title: str
    work: float
    run: Callable[[Runner], BaseModel]
    dataset_id: str | None = None
    fit_id: str | None = None
