"""People trade the token for a cookie, once."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from api.access import COOKIE, SESSION_SECONDS, Access
from api.templates import templates
from app.errors import STATUS_AND_TITLE, Refusal

router = APIRouter(include_in_schema=False)


def _local(path: str) -> str:
    """Only a path on this server, so that a link cannot send people elsewhere once they have signed in."""
    return path if re.fullmatch(r"(/[\w.-]+)+(\?[\w.~%+*:=&-]*)?", path) else "/"


@router.get("/sign-in")
def sign_in_page(request: Request, next: str = "/") -> Response:
    if not request.app.state.access.needs_token:
        return RedirectResponse("/", 303)
    return templates.TemplateResponse(request, "sign_in.html", {"next": _local(next)})


@router.post("/sign-in")
async def sign_in(request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "/") -> Response:
    access: Access = request.app.state.access
    try:
        await access.check_token(request, token.strip().encode(errors="replace"))
    except Refusal as refusal:
        context = {"next": _local(next), "error": refusal.detail}
        return templates.TemplateResponse(request, "sign_in.html", context, STATUS_AND_TITLE[refusal.code][0])
    response = RedirectResponse(_local(next), 303)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, access.new_session(), SESSION_SECONDS, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
def sign_out() -> Response:
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
