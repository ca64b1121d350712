"""The manual, served by the application so that it needs no internet."""

from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, RedirectResponse

from api.templates import templates
from app import manual

router = APIRouter(include_in_schema=False)


@router.get("/help")
def manual_contents(request: Request) -> Response:
    return templates.TemplateResponse(request, "manual.html", {"contents": manual.contents(), "page": None})


@router.get("/help/{name}")
def manual_page(request: Request, name: str) -> Response:
    return templates.TemplateResponse(request, "manual.html", {"page": manual.page(name)})


@router.get("/help/pictures/{name}")
def manual_picture(name: str) -> Response:
    return FileResponse(manual.picture(name))


def _add_topic(topic: manual.Topic) -> None:
    @router.get(f"/help/{topic}/{{term}}", name=f"help_on_{topic}")
    def explanation(term: str) -> Response:
        return RedirectResponse(manual.address_of(topic, term))


for _topic in get_args(manual.Topic):
    _add_topic(_topic)
