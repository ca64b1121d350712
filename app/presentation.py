"""A stored computation as tables and charts."""

from typing import Any

from app.charts.figure import Chart, Json
from app.charts.fits import View, fit_charts
from app.computation_types import TYPES
from app.errors import NotFound
from app.exports.table import Table
from app.workspace import Workspace


def result_of(workspace: Workspace, type: str, computation_id: str) -> Any:
    return TYPES[type].result.model_validate(workspace.result(type, computation_id))


def tables_of(workspace: Workspace, type: str, computation_id: str) -> list[Table]:
    return TYPES[type].tables(result_of(workspace, type, computation_id))


def charts_of(workspace: Workspace, type: str, computation_id: str, view: View) -> list[Chart]:
    if type == "fit":
        return fit_charts(workspace.fitted(computation_id), view, workspace.limits)
    return TYPES[type].charts(result_of(workspace, type, computation_id))


def drawn(charts: list[Chart], name: str) -> Json:
    for chart in charts:
        if chart.name == name:
            return chart.draw()
    raise NotFound(
        f"There is no chart '{name}' for this result. It has: {', '.join(c.name for c in charts) or 'none'}."
    )
