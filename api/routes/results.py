"""Taking results away: charts, tables, reports, and a plan's data sheet."""

import math
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse, JSONResponse

from api.gate import POLICY
from api.routes.common import SPREADSHEET, Format, Work, attachment, spreadsheet
from app.charts.fits import View
from app.computation_types import TYPES, ComputationType
from app.errors import InvalidInput, NotApplicable
from app.exports.dataset_file import blank_sheet
from app.exports.report import report, script_hashes
from app.exports.spreadsheet import tables_as_csv, tables_as_xlsx
from app.options import fit_options
from app.presentation import charts_of, drawn, result_of, tables_of
from app.schemas.base import Name
from app.schemas.model import ParameterName
from app.schemas.options import ChartListing, FitOptions

router = APIRouter()


def _stress(pair: str) -> tuple[str, float]:
    name, _, text = pair.rpartition(":")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not name or not abs(value) <= 1e30:
        raise InvalidInput.at("at", "Give each stress as name:value, such as at=temperature:25.")
    return name, value


async def _fit_view(
    at: Annotated[list[str], Query(max_length=100, default_factory=list, description="The use condition: name:value.")],
    step: Annotated[int | None, Query(ge=1, le=10_000, description="Instead of `at`.")] = None,
    level: Annotated[float, Query(ge=0.01, le=0.999999)] = 0.95,
    parameter: ParameterName | None = None,
    cause: Name | None = None,
) -> View:
    return View(level, parameter, cause, dict(map(_stress, at)), step)


async def _plain_view() -> View:
    return View()


async def _leading_limits(
    intervals_id: Annotated[str | None, Query(max_length=64, description="The limits to open with.")] = None,
) -> str | None:
    return intervals_id


async def _no_limits() -> None:
    return None


def _add_routes(kind: ComputationType) -> None:
    path, chosen = f"/{kind.collection}/{{id}}", Depends(_fit_view if kind.name == "fit" else _plain_view)
    named = Depends(_leading_limits if kind.name == "fit" else _no_limits)

    def route(ending: str, name: str, summary: str, **more: Any) -> Any:
        return router.get(
            f"{path}/{ending}", name=name.format(kind.name), summary=summary, tags=[kind.collection], **more
        )

    @route("charts", "list_{}_charts", "List the charts that apply")
    def list_charts(id: str, workspace: Work, view: View = chosen) -> list[ChartListing]:
        charts = charts_of(workspace, kind.name, id, view)
        return [ChartListing(name=chart.name, title=chart.title, caption=chart.caption) for chart in charts]

    @route("charts/{name}", "get_{}_chart", "Draw a chart, as Plotly figure JSON", response_model=dict[str, Any])
    def get_chart(id: str, name: str, workspace: Work, view: View = chosen) -> Response:
        return JSONResponse(drawn(charts_of(workspace, kind.name, id, view), name))

    @route("export", "export_{}", "Download the result's tables", **SPREADSHEET)
    def export(id: str, workspace: Work, format: Format = "csv") -> Response:
        write = tables_as_csv if format == "csv" else tables_as_xlsx
        return spreadsheet(write(tables_of(workspace, kind.name, id)), f"{kind.name}-{id}", format)

    @route("report", "get_{}_report", "Give a self-contained HTML report", response_class=HTMLResponse)
    def get_report(
        id: str, workspace: Work, download: bool = False, view: View = chosen, leading: str | None = named
    ) -> Response:
        headers = {"Content-Security-Policy": f"{POLICY}; script-src {script_hashes()}"}
        headers |= attachment(f"{kind.name}-{id}.html") if download else {}
        return HTMLResponse(report(workspace, kind.name, id, view, leading), headers=headers)


for _kind in TYPES.values():
    _add_routes(_kind)


@router.get("/fits/{id}/options", tags=["fits"], summary="Say which quantities, methods and tests apply to a fit")
def get_fit_options(id: str, workspace: Work) -> FitOptions:
    return fit_options(workspace.fitted(id), workspace)


@router.get("/plans/{id}/sheet", tags=["plans"], summary="Download the plan's blank data sheet", **SPREADSHEET)
def get_plan_sheet(id: str, workspace: Work, format: Format = "xlsx") -> Response:
    plan = result_of(workspace, "plan", id)
    if plan.design is None:
        raise NotApplicable("This plan found no optimum, so it has no schedule and no data sheet.")
    return spreadsheet(blank_sheet(plan.data_kind, plan.design, format, plan.time_unit), f"data-sheet-{id}", format)
