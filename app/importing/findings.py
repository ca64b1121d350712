"""What has been learnt about a file so far, and what is still in doubt."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from app.errors import AmbiguousInput
from app.schemas.datasets import Ignored
from app.schemas.design import DesignSpec
from app.schemas.imports import Choice, DecimalMark, Delimiter, FileFormat, Question, Role
from models.data.protocol import Kind


@dataclass
class Findings:
    """Filled in as reading goes on, so that a preview can show how far it came before a refusal."""

    name: str = "Untitled"
    format: FileFormat = "text"
    encoding: str | None = None
    delimiter: Delimiter | None = None
    decimal: DecimalMark | None = None
    sheets: list[str] = field(default_factory=list)
    roles: dict[str, Role] = field(default_factory=dict)
    kind: Kind | None = None
    design: DesignSpec | None = None
    time_unit: str | None = None
    stress_units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ignored: list[Ignored] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    @property
    def stepped_stresses(self) -> set[str]:
        """The stresses that the design's steps give."""
        design = self.design or DesignSpec()
        steps = [step for own in (design.steps or [], *(design.profiles or {}).values()) for step in own]
        return {name for step in steps for name in step.to_step().stress}

    def ask(
        self,
        code: str,
        text: str,
        option: str,
        choices: Iterable[tuple[str, bool | int | str | None]],
        key: str | None = None,
        required: bool = True,
    ) -> None:
        offered = [Choice(label=label, value=value) for label, value in choices]
        self.questions.append(
            Question(code=code, text=text, option=option, key=key, choices=offered, required=required)
        )

    def ignore(
        self,
        part: Literal["column", "row", "table", "sheet", "cell"],
        message: str,
        column: str | None = None,
        row: int | None = None,
    ) -> None:
        self.ignored.append(Ignored(part=part, message=message, column=column, row=row))
        self.notes.append(message)

    def stop_if_in_doubt(self) -> None:
        if questions := [question for question in self.questions if question.required]:
            raise AmbiguousInput(
                " ".join(f"{question.text} {_how_to_answer(question)}" for question in questions[:3]),
                option=questions[0].option,
                questions=[question.model_dump() for question in questions],
            )


def _how_to_answer(question: Question) -> str:
    option = question.option if question.key is None else f'{question.option}["{question.key}"]'
    values = [
        "a value of your own" if choice.value is None else json.dumps(choice.value, ensure_ascii=False)
        for choice in question.choices[:10]
    ]
    return f"Set the option {option} to {' or '.join(values)}."
