"""A data set corrected: rows edited, appended or excluded, and then checked as any new data set is."""

from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app.datasets import Dataset
from app.errors import Fault, InvalidInput
from app.schemas.datasets import DatasetRequest, DatasetSummary
from app.schemas.design import DesignSpec
from app.schemas.versions import Edit, RowExclusion, VersionRequest
from app.settings import Limits
from app.wording import counted, listed

Row = dict[str, Any]

_REQUESTS: TypeAdapter[Any] = TypeAdapter(DatasetRequest)
_SETTINGS = {"design": "the design", "time_unit": "the unit of time", "stress_units": "the units of stress"}
_MOST_FAULTS = 200


@dataclass(frozen=True)
class Revision:
    """`exclusions` lack only their version's number, which the store gives."""

    dataset: Dataset
    change: str
    edits: list[Edit]
    exclusions: list[dict[str, Any]]


def revised(parent: Dataset, request: VersionRequest, limits: Limits) -> Revision:
    count = len(parent.records) + len(request.append)
    limits.check("max_revised_rows", count, "rows to revise", "Export the data, correct the file and import it.")
    old = parent.observations()
    _check_row_numbers(request, len(old))
    rows: dict[int | str, Row] = dict(enumerate(old, 1))
    rows.update((edit.row, edit.observation) for edit in request.edit)
    exclusions = []
    for place, exclusion in enumerate(request.exclude):
        row = old[exclusion.row - 1]
        rest, units = _without(row, exclusion, parent.kind, f"exclude[{place}].units")
        if rest is None:
            del rows[exclusion.row]
        else:
            rows[exclusion.row] = rest
        exclusions.append({"row": exclusion.row, "observation": row, "units": units, "reason": exclusion.reason})
    rows.update((f"append[{place}]", row) for place, row in enumerate(request.append))

    dataset = _checked(parent, request, _design(parent, request, exclusions), rows, limits)
    places = {origin: place for place, origin in enumerate(rows)}
    new = dataset.observations() if request.edit else []
    edits = [Edit(row=edit.row, before=old[edit.row - 1], after=new[places[edit.row]]) for edit in request.edit]
    edits = [edit for edit in edits if edit.before != edit.after]
    return Revision(dataset, _in_words(parent, dataset, request, edits, exclusions), edits, exclusions)


def check_use_conditions(conditions: dict[str, float | str], summary: DatasetSummary) -> None:
    stresses, factors = [each.name for each in summary.stresses], {each.name: each.levels for each in summary.factors}
    for name, value in conditions.items():
        field = f"use_conditions.{name}"
        if name not in stresses and name not in factors:
            known = ", ".join([*stresses, *factors]) or "none"
            raise InvalidInput.at(field, f"There is no stress or factor named '{name}'. The data have: {known}.")
        if name in stresses and isinstance(value, str):
            raise InvalidInput.at(field, "A stress needs a number.")
        if name in factors and value not in factors[name]:
            raise InvalidInput.at(field, f"Give one of this factor's levels, as text: {', '.join(factors[name])}.")


def _check_row_numbers(request: VersionRequest, rows: int) -> None:
    named = [(f"edit[{place}].row", each.row) for place, each in enumerate(request.edit)]
    named += [(f"exclude[{place}].row", each.row) for place, each in enumerate(request.exclude)]
    seen: set[int] = set()
    for field, row in named:
        if row > rows:
            raise InvalidInput.at(field, f"There is no row {row:,}: the data set has {rows:,}.")
        if row in seen:
            raise InvalidInput.at(field, f"Row {row:,} is named twice. Edit or exclude each row once in a version.")
        seen.add(row)


def _without(row: Row, exclusion: RowExclusion, kind: str, field: str) -> tuple[Row | None, int]:
    """What is left of the row, and how many units leave the data."""
    units = exclusion.units
    if kind == "degradation":
        if units not in (None, 1):
            raise InvalidInput.at(field, "A row is one reading. To exclude a unit, exclude each of its rows.")
        return None, 1
    if kind == "failure_times":
        units = units or row["count"]
        if units > row["count"]:
            raise InvalidInput.at(field, f"Row {exclusion.row:,} has only {row['count']:,} unit(s).")
        return (row | {"count": row["count"] - units} if units < row["count"] else None), units
    if units is None:
        if kind == "inspections":
            raise InvalidInput.at(field, "An inspection saw every unit on test. Say how many of its failures go.")
        return None, row["tested"]
    if units > row["failed"]:
        raise InvalidInput.at(field, f"Row {exclusion.row:,} has only {row['failed']:,} failure(s).")
    rest = row | {name: row[name] - units for name in ("failed", "tested") if name in row}
    if any(row.get("failed_by_cause", {}).values()):
        raise InvalidInput.at(
            field, "These failures are counted by cause. Edit the row, and give the version a reason."
        )
    return (None if rest.get("tested") == 0 else rest), units


def _design(parent: Dataset, request: VersionRequest, exclusions: list[dict[str, Any]]) -> dict[str, Any] | None:
    """An excluded unit leaves the number on test too. Otherwise it would come back as an unlisted survivor."""
    given = "design" in request.model_fields_set
    spec = request.design if given else parent.design
    design = spec.model_dump(exclude_unset=True) if spec else None
    if given or not (spec and design and exclusions):
        return design
    if _depends_on_its_units(spec):
        raise InvalidInput.at(
            "design",
            "This test removed survivors or stopped by a rule, which reads otherwise with fewer units. Give the design "
            "as it holds without the excluded units, or give the steps alone and append every survivor.",
        )
    for exclusion in exclusions:
        if spec.units:
            design["units"] -= exclusion["units"]
        if (profile := exclusion["observation"].get("profile")) in (spec.profile_units or {}):
            design["profile_units"][profile] -= exclusion["units"]
    return design


def _depends_on_its_units(design: DesignSpec) -> bool:
    protocols = [design.steps or [], *(design.profiles or {}).values()]
    removes = any(step.remove or step.remove_fraction for steps in protocols for step in steps[:-1])
    return bool(removes or design.stop_after_failures or design.remove_at_failures)


def _checked(
    parent: Dataset, request: VersionRequest, design: dict[str, Any] | None, rows: dict[int | str, Row], limits: Limits
) -> Dataset:
    """Faults name rows as the request does: by their numbers in the parent, or their places in `append`."""
    labels = {"time_unit": parent.time_unit, "stress_units": dict(parent.stress_units)}
    labels |= request.model_dump(include=set(labels), exclude_unset=True)
    whole = labels | {"name": request.name or parent.name, "kind": parent.kind, "design": design}
    try:
        stated = _REQUESTS.validate_python(whole | {"observations": list(rows.values())})
        return Dataset.of(stated, limits, parent.source).checked(limits)
    except ValidationError as error:
        faults = [_fault(each["loc"][1:], each["msg"]) for each in error.errors()[:_MOST_FAULTS]]
    except InvalidInput as refusal:
        if not refusal.faults:
            raise
        faults = list(refusal.faults)
    origins = list(rows)
    raise InvalidInput.listing([_placed(fault, origins[fault.row - 1]) if fault.row else fault for fault in faults])


def _fault(place: tuple[int | str, ...], message: str) -> Fault:
    row = None
    if place[:1] == ("observations",) and len(place) > 1:
        row, place = int(place[1]) + 1, place[2:]
    return Fault(message.removeprefix("Value error, ").rstrip(".") + ".", ".".join(map(str, place))[:300] or None, row)


def _placed(fault: Fault, origin: int | str) -> Fault:
    if isinstance(origin, int):
        return replace(fault, row=origin)
    return Fault(fault.message, f"{origin}.{fault.field}" if fault.field else origin)


def _in_words(
    parent: Dataset, dataset: Dataset, request: VersionRequest, edits: list[Edit], exclusions: list[dict[str, Any]]
) -> str:
    parts = []
    if edits:
        parts.append(f"edited {counted(len(edits), 'row')}")
    if request.append:
        parts.append(f"appended {counted(len(request.append), 'row')}")
    if exclusions:
        noun = "reading" if parent.kind == "degradation" else "unit"
        parts.append(f"excluded {counted(sum(each['units'] for each in exclusions), noun)}")
    for name, words in _SETTINGS.items():
        if name in request.model_fields_set and getattr(parent, name) != getattr(dataset, name):
            parts.append(f"changed {words}")
    if not parts:
        raise InvalidInput("This changes nothing in the data. To rename or annotate a data set, use PATCH.")
    return f"{listed(parts).capitalize()}."
