"""What a report says of its data: counts, protocol, rows, version and exclusions."""

from typing import Any

from app.datasets import Dataset
from app.exports.table import Cell, Table
from app.reports.document import Section
from app.schemas.datasets import DatasetSummary
from app.schemas.design import DesignSpec
from app.schemas.versions import DatasetVersion

_MOST_ROWS = 2000
_PREFIXES = {"ramp": "ramp of ", "failed_by_cause": "failed: "}


def _excluded(dataset: Dataset) -> str:
    """What an exclusion counts."""
    return "readings" if dataset.kind == "degradation" else "units"


def basis_of_data(dataset: Dataset, version: DatasetVersion) -> list[tuple[str, str]]:
    summary, excluded = dataset.summary, sum(each.units for each in version.exclusions)
    return [
        ("Data", f"{dataset.name}, version {version.version}: {summary.units:,} units, {_outcome(summary)}"),
        (f"Excluded {_excluded(dataset)}", f"{excluded:,}, listed with the reasons under Data" if excluded else "None"),
    ]


def _written(value: Any) -> Cell:
    """A value keeps every digit, as it was given."""
    if isinstance(value, dict):
        return ", ".join(f"{name} {_written(each)}" for name, each in value.items())
    if isinstance(value, list):
        return "; ".join(str(_written(each)) for each in value)
    return f"{value:.15g}" if isinstance(value, float) else value


def _flattened(row: dict[str, Any]) -> dict[tuple[str, str], Any]:
    """By field and heading. Each stress, factor and cause gets a column."""
    flat: dict[tuple[str, str], Any] = {}
    for field_name, value in row.items():
        if isinstance(value, dict):
            flat |= {(field_name, _PREFIXES.get(field_name, "") + name): each for name, each in value.items()}
        else:
            flat[field_name, field_name.replace("_", " ")] = value
    return flat


def _as_read(rows: list[dict[str, Any]], title: str) -> Table:
    flat = list(map(_flattened, rows))
    columns = list(dict.fromkeys(key for row in flat for key in row))
    return Table(
        title, [heading for _, heading in columns], [[_written(row.get(key)) for key in columns] for row in flat]
    )


def version_sections(dataset: Dataset, version: DatasetVersion) -> list[Section]:
    """They go on under the data's heading."""
    if version.version == 1 and not version.notes:
        return []
    history = " ".join(
        filter(None, [f"This is version {version.version} of the data.", version.change, version.reason])
    )
    section = Section("Data", [history, *filter(None, (version.notes or "").splitlines())])
    if version.exclusions:
        rows = _as_read([each.observation for each in version.exclusions], "")
        cells = [
            [each.version, each.units, each.reason, *row]
            for each, row in zip(version.exclusions, rows.rows, strict=True)
        ]
        section.tables.append(
            Table("Excluded", ["From version", _excluded(dataset).capitalize(), "Reason", *rows.headers], cells)
        )
    return [section]


def _protocol_sentences(design: DesignSpec) -> list[str]:
    sentences, failures = [], design.stop_after_failures or len(design.remove_at_failures or ())
    if design.stop:
        sentences.append(
            f"The test stopped at failure {failures} or at the last step's end, whichever came {design.stop}."
        )
    elif failures:
        sentences.append(f"The test stopped at failure {failures}.")
    if design.remove_at_failures:
        sentences.append(
            f"Survivors withdrawn at each failure in turn: {', '.join(map(str, design.remove_at_failures))}."
        )
    if design.remove_rounding:
        rounded = "to the nearest unit" if design.remove_rounding == "nearest" else design.remove_rounding
        sentences.append(f"The shares withdrawn were rounded {rounded}.")
    return sentences


def _outcome(summary: DatasetSummary) -> str:
    if summary.readings:
        return f"{summary.rows:,} {'repeated' if summary.readings.repeated else 'destructive'} readings"
    return f"{summary.failures:,} failed"


def data_section(dataset: Dataset, with_rows: bool) -> Section:
    summary, design = dataset.summary, dataset.design
    outcome = _outcome(summary) + ("" if summary.readings else f", {summary.survivors:,} survived")
    sentences = [
        f"{dataset.name}: {summary.units:,} units; {outcome}.",
        summary.unlisted_survivors and f"{summary.unlisted_survivors:,} of the survivors follow from the protocol.",
        dataset.time_unit and f"Times are in {dataset.time_unit}.",
        *(f"{name} is in {unit}." for name, unit in dataset.stress_units.items()),
        *(_protocol_sentences(design) if design else ()),
        dataset.source,
        with_rows and summary.rows > _MOST_ROWS and f"The first {_MOST_ROWS:,} of {summary.rows:,} rows are shown.",
    ]
    histories = (
        {"Steps": design.steps, **{f"Profile {n}": s for n, s in (design.profiles or {}).items()}} if design else {}
    )
    tables = [
        _as_read([{"step": n, **step.model_dump(exclude_none=True)} for n, step in enumerate(steps, 1)], title)
        for title, steps in histories.items()
        if steps
    ]
    if with_rows and summary.rows:
        tables.append(_as_read(dataset.observations(slice(_MOST_ROWS)), "Observations"))
    return Section("Data", [" ".join(str(text) for text in sentences if text)], tables=tables)
