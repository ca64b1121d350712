"""The pages. Each is a shell that its script fills from the REST API."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from api.templates import templates
from app.exports.report import PLOTLY_SCRIPT

router = APIRouter(include_in_schema=False)


@router.get("/docs")
def reference(request: Request) -> Response:
    return templates.TemplateResponse(request, "docs.html")


@router.get("/vendor/plotly.min.js")
def plotly_script() -> Response:
    return FileResponse(str(PLOTLY_SCRIPT), media_type="text/javascript", headers={"Cache-Control": "max-age=86400"})
