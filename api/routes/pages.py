"""The pages. Each is a shell that its script fills from the REST API."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from api.routes.common import Work
from api.templates import templates
from app.computation_types import TYPES, ComputationType
from app.reports.rendering import PLOTLY_SCRIPT
from app.schemas.plan_examples import PLAN_EXAMPLES

router = APIRouter(include_in_schema=False)

_OWN_SCRIPTS = {"fit": "analysis", "plan": "plan", "study": "study"}


def _page(request: Request, script: str, title: str, **given: Any) -> Response:
    """`given` reaches the script as JSON."""
    given |= {"examples": PLAN_EXAMPLES} if script == "plan" else {}
    return templates.TemplateResponse(request, "page.html", {"script": script, "title": title, "given": given})


@router.get("/")
def home_page(request: Request) -> Response:
    return _page(request, "home", "Accelerated life tests")


@router.get("/import")
def import_page(request: Request) -> Response:
    return _page(request, "import", "Import data")


@router.get("/claim")
def claim_page(request: Request) -> Response:
    return _page(request, "claim", "What failure rate can I claim?")


@router.get("/plan")
def plan_page(request: Request) -> Response:
    return _page(request, "plan", "Plan a test")


@router.get("/study")
def study_page(request: Request) -> Response:
    return _page(request, "study", "Simulation study")


@router.get("/jobs")
def jobs_page(request: Request) -> Response:
    return _page(request, "jobs", "Jobs")


@router.get("/datasets/{id}")
def dataset_page(request: Request, id: str, workspace: Work) -> Response:
    return _page(request, "analysis", workspace.library.dataset_name(id), datasetId=id)


def _add_result_page(kind: ComputationType) -> None:
    @router.get(f"/{kind.collection}/{{id}}", name=f"{kind.name}_page")
    def result_page(request: Request, id: str, workspace: Work) -> Response:
        title = workspace.job(id, kind.name).title
        return _page(request, _OWN_SCRIPTS.get(kind.name, "result"), title, path=f"/{kind.collection}/{id}")


for _kind in TYPES.values():
    _add_result_page(_kind)


@router.get("/docs")
def reference(request: Request) -> Response:
    return templates.TemplateResponse(request, "docs.html")


@router.get("/vendor/plotly.min.js")
def plotly_script() -> Response:
    return FileResponse(str(PLOTLY_SCRIPT), media_type="text/javascript", headers={"Cache-Control": "max-age=86400"})
