"""The bundled examples. Each JSON file holds a data set, its credit, and the analyses to try on it."""

import json
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter

from app.datasets import Dataset
from app.errors import NotFound
from app.schemas.datasets import DatasetRequest
from app.schemas.options import Example
from app.settings import Limits


@cache
def _bundled() -> dict[str, tuple[Example, DatasetRequest]]:
    found = {}
    for path in sorted(files(__name__).iterdir(), key=lambda path: path.name):
        if path.name.endswith(".json"):
            document = json.loads(path.read_text(encoding="utf-8"))
            dataset: DatasetRequest = TypeAdapter(DatasetRequest).validate_python(document.pop("dataset"))
            # The number in front only sets the order.
            name = path.name.removesuffix(".json").partition("_")[2]
            found[name] = Example(name=name, title=dataset.name, kind=dataset.kind, **document), dataset
    return found


def examples() -> list[Example]:
    return [example for example, _ in _bundled().values()]


def example_dataset(name: str, limits: Limits) -> Dataset:
    if name not in _bundled():
        raise NotFound(f"There is no example '{name}'. There are: {', '.join(_bundled())}.")
    example, request = _bundled()[name]
    return Dataset.of(request, limits, example.source).checked(limits)
