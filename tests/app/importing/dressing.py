"""A known table of lives, dressed at random in the ways that people keep such sheets."""

import csv
import datetime
import io
from dataclasses import dataclass, field

from tests.app.importing.files import ods, xlsx

TODAY = datetime.datetime(2024, 6, 30)
DATE_FORMATS = {
    "%Y-%m-%d": "ymd",
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
    "%d-%b-%y": "dmy",
    "%B %d, %Y": "mdy",
    "%Y%m%d": "ymd",
}
SUPPLIERS = {
    "utf-8": ["Acme", "Börel"],
    "cp1252": ["Müller", "Acme"],
    "cp1250": ["Dvořák", "Černý"],
    "cp1254": ["Işık", "Doğan"],
    "cp850": ["Jäger", "Weiß"],
    "cp1255": ["אלפא", "ביתא"],
}


@dataclass(frozen=True, order=True)
class Unit:
    life: int
    failed: bool
    count: int = 1
    entered: int = 0
    supplier: str = ""
    humidity: int = 0


@dataclass
class Sheet:
    """`roles` and `answers` are what its author would say, if asked."""

    rng: object
    units: list[Unit]
    encoding: str
    columns: dict[str, list] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    answers: dict = field(default_factory=dict)

    def add(self, role, headers, cells):
        header = self.rng.choice(headers.split("|"))
        self.columns[header], self.roles[header] = list(cells), role


def status(sheet):
    units, style = sheet.units, sheet.rng.randrange(3)
    if style == 0:
        words = sheet.rng.choice([("S", "F"), ("running", "failed"), ("intakt", "Ausfall"), ("Censored", "Failure")])
        sheet.add("status", "Status|Result|Zustand|Outcome", (words[unit.failed] for unit in units))
    elif style == 1:
        sheet.add("status", "event|status", (int(unit.failed) for unit in units))
    else:
        sheet.add("status", "Censored|censor", (int(not unit.failed) for unit in units))
        sheet.answers["failed_value"] = "0"


def plain_times(sheet):
    sheet.add("time", "Hours|time|Age (days)|Laufzeit|Cycles|operating_hours", (unit.life for unit in sheet.units))
    status(sheet)


def clock_times(sheet):
    sheet.add("time", "Time|Duration|Run time", (f"{unit.life}:00:00" for unit in sheet.units))
    status(sheet)


def blank_for_survivors(sheet):
    sheet.add("time", "Hours|Age", (unit.life for unit in sheet.units))
    role, headers, text = sheet.rng.choice(
        [("status", "Failure date|failed_on|Ausfalldatum", "2023-05-17"), ("cause", "Mode|Defect|Befund", "crack")]
    )
    sheet.add(role, headers, (text * unit.failed for unit in sheet.units))
    sheet.answers["status_values"] = {"": "survived"}


def two_columns(sheet):
    failures, survivors = sheet.rng.choice([("Failures", "Suspensions"), ("Failure time", "Censoring time")])
    sheet.add("failure_time", failures, (unit.life if unit.failed else "" for unit in sheet.units))
    sheet.add("survivor_time", survivors, ("" if unit.failed else unit.life for unit in sheet.units))


def bounds(sheet):
    lower, upper = sheet.rng.choice([("HoursL", "HoursU"), ("time_lo", "time_hi"), ("Lower", "Upper")])
    sheet.add("lower", lower, (unit.life for unit in sheet.units))
    sheet.add("upper", upper, (unit.life if unit.failed else "" for unit in sheet.units))


def dates(sheet):
    rng, units = sheet.rng, sheet.units
    form, clock = rng.choice(list(DATE_FORMATS)), rng.random() < 0.3
    tick = datetime.timedelta(hours=1) if clock and form != "%Y%m%d" else datetime.timedelta(days=1)
    until = TODAY + (tick.seconds > 0) * datetime.timedelta(minutes=30)
    sheet.answers |= {"date_order": DATE_FORMATS[form], "observed_until": str(until)}
    form += " %H:%M" * (tick.seconds > 0)
    ends = [until - unit.failed * rng.randrange(300) * tick for unit in units]
    starts = [end - unit.life * tick for end, unit in zip(ends, units, strict=True)]
    sheet.add("started", "Installed|Start date|In service|Einbau", (start.strftime(form) for start in starts))
    if any(unit.entered for unit in units):
        entries = (start + unit.entered * tick for start, unit in zip(starts, units, strict=True))
        sheet.add("entered", "Entry date|Observed from", (entry.strftime(form) for entry in entries))
    if rng.random() < 0.5:
        sheet.add("time", "Last seen|End date|Removed", (end.strftime(form) for end in ends))
        status(sheet)
    else:
        cells = (end.strftime(form) * unit.failed for end, unit in zip(ends, units, strict=True))
        sheet.add("failure_time", "Failure date|Failed on|Ausfall", cells)


LAYOUTS = [plain_times, clock_times, blank_for_survivors, two_columns, bounds, dates]


def dressed(rng, layout, extras):
    """`extras` is the chance of each further dress."""

    def sometimes():
        return rng.random() < extras

    encoding = rng.choice(list(SUPPLIERS)) if sometimes() else "utf-8"
    counted, late, supplied, humid = (sometimes() for _ in range(4))
    units = []
    for row in range(rng.randint(6, 14)):
        life = rng.randint(20, 900)
        units.append(
            Unit(
                life,
                failed=row == 0 or (row != 1 and rng.random() < 0.6),
                count=rng.randint(1, 9) if counted else 1,
                entered=rng.randrange(life) if late and layout is not clock_times else 0,
                supplier=SUPPLIERS[encoding][row % 2] if supplied else "",
                humidity=rng.choice([60, 85]) if humid else 0,
            )
        )
    known = sorted(units)
    if sometimes():
        units.append(Unit(0, False, supplier=units[0].supplier, humidity=units[0].humidity))
    rng.shuffle(units)
    sheet = Sheet(rng, units, encoding)
    layout(sheet)
    if counted:
        headers = "Count|Qty|n_events" if "event" in sheet.columns else "Count|Qty|Anzahl"
        sheet.add("count", headers, (unit.count for unit in units))
    if any(unit.entered for unit in units) and layout is not dates:
        sheet.add("entered", "entry|Age at entry|left_truncation", (unit.entered for unit in units))
    if supplied:
        sheet.add("factor", "Supplier|Vendor|Lieferant", (unit.supplier for unit in units))
    if humid:
        sheet.add("stress", "Humidity|RH (%)", (f"{unit.humidity}%" for unit in units))
    for headers, cell in (
        ("No|#|Row", lambda row: row + 1),
        ("Serial|asset_id|Unit", lambda row: f"U{row}"),
        ("Cost|Repair cost (EUR)", lambda _: rng.randint(50, 500)),
        ("Notes|Comment", lambda _: rng.choice(["", "", "see photo"])),
    ):
        if sometimes():
            sheet.add("ignore", headers, map(cell, range(len(units))))
    order = list(sheet.columns)
    rng.shuffle(order)
    sheet.columns = {header: sheet.columns[header] for header in order}
    return sheet, known


def saved(sheet, format):
    table = [list(sheet.columns), *map(list, zip(*sheet.columns.values(), strict=True))]
    table = [["Field returns"], [], *table] if sheet.rng.random() < 0.3 else table
    if format == "xlsx":
        return xlsx({"Data": table, "Log": [list(range(300))]}, lambda workbook: _as_excel_keeps_it(workbook, table))
    if format == "ods":
        return ods(table)
    if format == "aligned":
        lines = ("".join(f"{cell}" + "\t" * sheet.rng.randint(1, 3) for cell in row).rstrip() for row in table)
        return "\n".join(lines).encode(sheet.encoding)
    text = io.StringIO()
    csv.writer(text, delimiter=format).writerows(table)
    return text.getvalue().encode(sheet.encoding)


def _as_excel_keeps_it(workbook, table):
    """Percentages as shares, and a supplier that two rows share as one merged cell."""
    data, log = workbook.worksheets()
    log.hide()
    percent, merged_to = workbook.add_format({"num_format": "0%"}), 0
    for row, cells in enumerate(table):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and cell.endswith("%"):
                data.write(row, column, int(cell[:-1]) / 100, percent)
            is_supplier = any(cell in names for names in SUPPLIERS.values())
            if is_supplier and merged_to < row < len(table) - 1 and table[row + 1][column] == cell:
                data.merge_range(row, column, merged_to := row + 1, column, cell)
