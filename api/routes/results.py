"""Taking results away: charts, tables, reports, and a plan's data sheet."""

import math
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from api.gate import POLICY
from api.routes.common import SPREADSHEET, Work, attachment, content_of, json_of, spreadsheet
from app.analyses.studies.running import usable_methods
from app.charts.fits import View
from app.computation_types import TYPES, ComputationType
from app.errors import InvalidInput
from app.presentation import Format
from app.reports.rendering import script_hashes
from app.schemas.base import Name
from app.schemas.intervals import CALIBRATION_SEED, AskedMethod
from app.schemas.model import ParameterName
from app.schemas.options import ChartListing, FitOptions, StudyOptions
from app.schemas.quantity import QuantitySpec
from app.schemas.studies import StudyRequest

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


def _quantity(text: str) -> QuantitySpec:
    try:
        return QuantitySpec.model_validate_json(text)
    except ValidationError as error:
        raise InvalidInput.at(
            "quantity", f"Give a quantity as JSON, as for limits: {error.errors()[0]['msg']}."
        ) from error


async def _fit_view(
    at: Annotated[list[str], Query(max_length=100, default_factory=list, description="The use condition: name:value.")],
    step: Annotated[int | None, Query(ge=1, le=10_000, description="Instead of `at`.")] = None,
    level: Annotated[float, Query(ge=0.01, le=0.999999)] = 0.95,
    parameter: ParameterName | None = None,
    cause: Name | None = None,
    quantity: Annotated[
        str | None,
        Query(
            max_length=20_000,
            description="The headline, as JSON. It sets the condition, and bands pass through its limits.",
        ),
    ] = None,
    method: Annotated[AskedMethod, Query(description="Of the bands.")] = "recommended",
    sides: Annotated[Literal["two", "lower", "upper"], Query(description="Of the headline's limits.")] = "two",
    replicates: Annotated[int | None, Query(ge=1, le=100_000, description="As for the headline's limits.")] = None,
    seed: Annotated[int, Query(ge=0, lt=2**53)] = CALIBRATION_SEED,
) -> View:
    headline = None if quantity is None else _quantity(quantity)
    return View(level, parameter, cause, dict(map(_stress, at)), step, headline, method, sides, replicates, seed)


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

    @route("charts", "list_{}_charts", "List the charts that apply", response_model=list[ChartListing])
    async def list_charts(request: Request, id: str, workspace: Work, view: View = chosen) -> Response:
        return await json_of(workspace.presentation.chart_list(kind.name, id, view), request)

    @route("charts/{name}", "get_{}_chart", "Draw a chart, as Plotly figure JSON", response_model=dict[str, Any])
    async def get_chart(request: Request, id: str, name: str, workspace: Work, view: View = chosen) -> Response:
        return await json_of(workspace.presentation.chart(kind.name, id, view, name), request)

    @route("export", "export_{}", "Download the result's tables", **SPREADSHEET)
    async def export(request: Request, id: str, workspace: Work, format: Format = "csv") -> Response:
        content = await content_of(workspace.presentation.tables_file(kind.name, id, format), request)
        return spreadsheet(content, f"{kind.name}-{id}", format)

    @route("report", "get_{}_report", "Give a self-contained HTML report", response_class=HTMLResponse)
    async def get_report(
        request: Request,
        id: str,
        workspace: Work,
        download: bool = False,
        view: View = chosen,
        leading: str | None = named,
    ) -> Response:
        offer = await run_in_threadpool(workspace.presentation.report, kind.name, id, view, leading)
        content = await content_of(offer, request)
        headers = {"Content-Security-Policy": f"{POLICY}; script-src {script_hashes()}"}
        headers |= attachment(f"{kind.name}-{id}.html") if download else {}
        return HTMLResponse(content, headers=headers)


for _kind in TYPES.values():
    _add_routes(_kind)


@router.get(
    "/fits/{id}/options",
    tags=["fits"],
    summary="Say which quantities, methods and tests apply to a fit",
    response_model=FitOptions,
)
async def get_fit_options(request: Request, id: str, workspace: Work) -> Response:
    return await json_of(workspace.presentation.fit_options(id), request)


@router.post("/studies/options", tags=["studies"], summary="Say which methods a study could compare; run nothing")
def get_study_options(study: StudyRequest, workspace: Work) -> StudyOptions:
    return StudyOptions(methods=usable_methods(study, workspace.library))


@router.get("/plans/{id}/sheet", tags=["plans"], summary="Download the plan's blank data sheet", **SPREADSHEET)
async def get_plan_sheet(request: Request, id: str, workspace: Work, format: Format = "xlsx") -> Response:
    content = await content_of(workspace.presentation.plan_sheet(id, format), request)
    return spreadsheet(content, f"data-sheet-{id}", format)
