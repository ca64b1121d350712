"""A report as HTML, with the scripts that draw its plots."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader

from app.exports.references import references_for
from app.exports.table import Cell
from app.reports.document import Report
from app.wording import figures
from models.estimators.registry import ESTIMATORS
from models.intervals.registry import METHODS

PLOTLY_SCRIPT = files("plotly") / "package_data" / "plotly.min.js"
_DRAW_SCRIPT = """
for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.dataset.figure);
  Plotly.newPlot(plot, data, { height: 400, ...layout }, { displayModeBar: false, responsive: true });
}"""


@cache
def _scripts() -> tuple[str, str]:
    return PLOTLY_SCRIPT.read_text(encoding="utf-8"), _DRAW_SCRIPT


@cache
def script_hashes() -> str:
    """What a content security policy must allow for a report to draw its plots."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in _scripts())
    return " ".join(f"'sha256-{digest}'" for digest in digests)


def _shown(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:,}" if isinstance(cell, int) else figures(cell)


@cache
def _environment() -> Environment:
    environment = Environment(loader=PackageLoader("frontend"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["shown"] = _shown
    return environment


def render(report: Report) -> bytes:
    topics = report.topics
    methods = [each for registry in (ESTIMATORS, METHODS) for name, each in registry.items() if name in topics]
    template = _environment().get_template("report.html")
    has_plots = any(section.figures for section in report.sections)
    return template.render(
        report=report,
        job=report.job,
        methods=methods,
        references=references_for(topics),
        scripts=_scripts() if has_plots else (),
    ).encode()
