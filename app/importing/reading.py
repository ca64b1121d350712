"""The stages of reading a file, in order: sheets, blocks, roles, records, a checked data set."""

import re
from dataclasses import dataclass, field, replace

from app.datasets import Dataset
from app.errors import AmbiguousInput, InvalidInput
from app.importing.columns.assigning import roles_of
from app.importing.columns.roles import ColumnRoles, stated_roles
from app.importing.files.decoding import decoded
from app.importing.files.delimited import text_sheet
from app.importing.files.sheet import Sheet
from app.importing.files.workbooks.sheets import format_of, workbook_sheets
from app.importing.findings import Findings
from app.importing.layouts.found_factors import without_unfitting_factors
from app.importing.layouts.observations import cell_reader_for, check_roles, located, records_of, refuse_bad_cells
from app.importing.layouts.steps import StepTable, read_steps
from app.importing.layouts.unexposed import without_unexposed
from app.importing.tables.about import About, find_about
from app.importing.tables.blocks import Block
from app.importing.tables.corrections import corrected
from app.importing.tables.selection import blocks_of, chosen_blocks, named_sheet, step_block
from app.importing.tables.table import SheetTable, refuse
from app.importing.tables.trimming import overlong_rows, table_of
from app.importing.words.labels import LONGEST_LABEL
from app.importing.words.vocabulary import is_no_unit, same_time_unit
from app.schemas.design import DesignSpec
from app.schemas.imports import ImportOptions
from app.settings import MEGABYTE, Limits
from models.data.records import Records
from models.numerics.arrays import ignoring_float_errors


@dataclass
class Reading:
    """`findings` and `table` show how far it came, even after a refusal."""

    options: ImportOptions
    limits: Limits
    findings: Findings = field(default_factory=Findings)
    table: SheetTable | None = None

    # Absurd numbers may overflow on their way to the check that refuses them.
    @ignoring_float_errors
    def dataset(self, content: bytes, filename: str, steps_content: bytes | None) -> Dataset:
        options, findings = self.options, self.findings
        findings.name, findings.design = options.name or _name_of_file(filename), options.design
        sheets, readings = self._sheets(content, options, findings)
        sheets = corrected(sheets, options, findings)
        stated = next(filter(None, map(find_about, sheets)), None)
        about = stated.about if stated else About()
        findings.name, findings.kind = options.name or about.name or findings.name, options.kind or about.kind
        block, steps_block = chosen_blocks(sheets, stated, options, findings, find_steps=steps_content is None)
        self.table = table = table_of(block, findings)
        self._ask_encoding(readings, required=False)
        findings.stop_if_in_doubt()
        self.limits.check("max_rows", len(table), "rows", "Merge equal rows with a count.")
        steps = self._steps(steps_block, steps_content, own_file=about.kind is not None)
        findings.design = _design(about, steps, options.design)
        roles, records, design = self._records(table, block.title, about)
        self._settle_units(about, steps)
        dataset = Dataset(findings.name, records, design, findings.time_unit, findings.stress_units, about.source)
        dataset = without_unfitting_factors(dataset, roles, options, self.limits, findings)
        if readings and not all(map(str.isascii, _names_in(dataset))):
            self._ask_encoding(readings, required=True)
            findings.stop_if_in_doubt()
        try:
            return replace(dataset, ignored=findings.ignored).checked(self.limits)
        except InvalidInput as error:
            raise InvalidInput.listing([located(fault, roles) for fault in error.faults]) from None

    def _sheets(self, content: bytes, options: ImportOptions, findings: Findings) -> tuple[list[Sheet], dict[str, str]]:
        """With them, the readings to choose from if the encoding is a guess."""
        findings.format = format_of(content)
        remedy = "Merge equal rows with a count, or delete what is not needed."
        self.limits.check("max_upload_mb", len(content) / MEGABYTE, "megabytes", remedy)
        if findings.format != "text":
            sheets = workbook_sheets(content, filter(None, (options.sheet, options.steps_sheet)), self.limits)
            findings.sheets = [str(sheet.name) for sheet in sheets]
            return sheets, {}
        text = decoded(content, options.encoding)
        findings.encoding = text.encoding
        return [text_sheet(text.text, options.delimiter, self.limits, findings)], text.readings

    def _ask_encoding(self, readings: dict[str, str], required: bool) -> None:
        """It must be answered only if it changes a name in the data set."""
        if readings:
            self.findings.questions = [each for each in self.findings.questions if each.option != "encoding"]
            text = "The file does not say what its character encoding is. Which of these reads correctly?"
            choices = [(f"{words} ({name})", name) for name, words in readings.items()]
            self.findings.ask("encoding", text, "encoding", choices, required=required)

    def _steps(self, block: Block | None, content: bytes | None, own_file: bool) -> StepTable | None:
        options, findings = self.options, self.findings
        if _states_steps(options):
            # The user's steps replace the file's, which are then read only for their units, if they can be.
            findings = Findings(delimiter=findings.delimiter)
        try:
            if content is not None:
                # A second file has a dialect of its own.
                findings = Findings(notes=findings.notes, ignored=findings.ignored, questions=findings.questions)
                sheets, _ = self._sheets(content, ImportOptions(), findings)
                stated = named_sheet(sheets, options.steps_sheet, "steps_sheet") if options.steps_sheet else None
                block = step_block([each for sheet in sheets for each in blocks_of(sheet)], stated, findings)
                if block is None:
                    raise InvalidInput.at("steps_file", "The file of steps is empty. Give a row for each step.")
            if block is None:
                return None
            return read_steps(table_of(block, findings), options, own_file, self.limits, findings)
        except (InvalidInput, AmbiguousInput):
            if findings.questions is self.findings.questions:
                raise
            return None

    def _records(self, table: SheetTable, title: str, about: About) -> tuple[ColumnRoles, Records, DesignSpec | None]:
        options, findings, kind = self.options, self.findings, self.findings.kind
        refuse(overlong_rows(table))
        if not len(table) and not about.no_failures:
            raise InvalidInput("There are no rows of data. Fill in a row for each failure, unit or group.")
        roles = roles_of(table, options, self.limits, findings)
        check_roles(roles, set(stated_roles(table, options)), self.limits, findings)
        cells = cell_reader_for(roles, options, about.kind is not None, findings)
        records = records_of(roles, title, cells, kind, options, findings)
        findings.kind = records.kind
        records, design = without_unexposed(records, findings)
        refuse_bad_cells(records, roles, cells)
        return roles, records, design

    def _settle_units(self, about: About, steps: StepTable | None) -> None:
        options, findings = self.options, self.findings
        own, of_steps = findings.time_unit, steps.time_unit if steps else None
        if own and of_steps and not same_time_unit(own, of_steps) and not _states_steps(options):
            message = f"The steps are in {of_steps}, but the observations in {own}. Convert one to the other."
            raise InvalidInput.at("design.steps", message)
        findings.time_unit = options.time_unit or own or about.time_unit or of_steps
        found = (steps.stress_units if steps else {}) | findings.stress_units
        units = found | (options.stress_units or {})
        findings.stress_units = {name: unit for name, unit in units.items() if about.kind or not is_no_unit(unit)}


def _states_steps(options: ImportOptions) -> bool:
    return bool(options.design and options.design.model_fields_set & {"steps", "profiles"})


def _name_of_file(filename: str) -> str:
    stem = re.sub(r"\.\w{1,4}$", "", re.split(r"[/\\]", filename[-1000:])[-1])
    return " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", stem).split())[:LONGEST_LABEL] or "Untitled"


def _design(about: About, steps: StepTable | None, stated: DesignSpec | None) -> DesignSpec | None:
    fields = {name: value for name, value in (steps.design if steps else ()) if value is not None}
    fields |= about.model_dump(include=set(DesignSpec.model_fields), exclude_none=True)
    given = {name: getattr(stated, name) for name in stated.model_fields_set} if stated else {}
    if given.get("steps"):
        fields |= {"profiles": None, "profile_units": None}
    if given.get("profiles"):
        fields["steps"] = None
    return DesignSpec(**(fields | given)) if fields or given else None


def _names_in(dataset: Dataset) -> list[str]:
    records = dataset.records
    labels = [
        name for column in (records.profile, records.unit, *records.factors.values()) if column for name in column.names
    ]
    return [
        *labels,
        *records.cause_names,
        *records.factors,
        *records.stress,
        *dataset.stress_units.values(),
        dataset.time_unit or "",
    ]
