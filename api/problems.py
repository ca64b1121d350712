"""Every failure leaves as a problem document: JSON for programs, a page for people."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match, Mount

from api.templates import templates
from app.errors import Fault, InvalidInput, MethodNotAllowed, NotFound, Refusal, problem_document
from app.schemas.base import Problem

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 200
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "5"}}
_REWORDED = {
    "extra_forbidden": "There is no such field. Check its spelling against /docs, or leave it out",
    "missing": "This field is required",
    "finite_number": "The number must be finite",
}

_MEANINGS: dict[int | str, str] = {
    422: "invalid_input, ambiguous_input, no_estimate, not_applicable or infeasible",
    "4XX": "unauthorized (401), forbidden (403), not_found (404), not_ready (409), too_large (413) or busy (429)",
    503: "unavailable: the database, the disk or the cluster",
}
_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{Problem.__name__}"}}}
PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"description": meaning, "content": _CONTENT} for status, meaning in _MEANINGS.items()
}


def problem_response(
    request: Request, document: Mapping[str, Any], headers: Mapping[str, str] | None = None
) -> Response:
    status = document["status"]
    document = {**document, "request_id": request.scope.get("request_id")}
    headers = {**_HEADERS.get(status, {}), **(headers or {})}
    if not request.scope["path"].startswith("/api/") and "text/html" in request.headers.get("accept", ""):
        return templates.TemplateResponse(request, "error.html", {"problem": document}, status, headers)
    # ASCII escapes keep the answer valid even where it quotes broken Unicode.
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def refusal_response(request: Request, refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    return problem_response(request, problem_document(refusal), headers)


def invalid_input(errors: Sequence[Any], body: Any = None) -> InvalidInput:
    """Pydantic's errors as faults, each with its field and, within observations, its row."""
    if isinstance(body, bytes):
        return InvalidInput("The body was not read as JSON. Send it with the header Content-Type: application/json.")
    faults = [_fault(error, body) for error in errors[: 5 * _MOST_FAULTS]]
    # A union reports every branch that failed; the branch that got furthest is the one that was meant.
    fields = {fault.field or "" for fault in faults}
    deepest = [f for f in faults if not any(other.startswith((f"{f.field}.", f"{f.field}[")) for other in fields)]
    return InvalidInput.listing(
        list({(fault.row, fault.field): fault for fault in reversed(deepest)}.values())[::-1][:_MOST_FAULTS]
    )


def _fault(error: Mapping[str, Any], body: Any) -> Fault:
    if error["type"] == "json_invalid":
        return Fault(f"This is not valid JSON: {error.get('ctx', {}).get('error', 'check its syntax')}.")
    message = _REWORDED.get(error["type"], error["msg"].removeprefix("Value error, ")).rstrip(".") + "."
    source, *place = error["loc"] or ("body",)
    path = _within(body, place, error["type"] == "missing") if source == "body" else place
    row = None
    if len(path) > 1 and path[0] == "observations" and isinstance(path[1], int):
        row, path = path[1] + 1, path[2:]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).removeprefix(".")
    return Fault(message[:500], field[:300] or None, row)


def _within(value: Any, place: list[Any], ends_missing: bool) -> list[Any]:
    """The parts of an error's place that exist in the request, without the names of union branches."""
    path = []
    for index, part in enumerate(place, start=1):
        if (isinstance(value, dict) and part in value) or (isinstance(value, list) and isinstance(part, int)):
            value = value[part]
        elif not (ends_missing and index == len(place)):
            continue
        path.append(part)
    return path


def _allowed_methods(request: Request) -> str:
    """Starlette names only those of the first route with this path, and here each method has a route of its own."""
    asked = {"type": "http", "path": request.scope["path"], "root_path": "", "headers": []}
    routes = [route for route in request.app.routes if not isinstance(route, Mount)]
    allowed = [
        method
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE")
        if any(route.matches(asked | {"method": method})[0] is Match.FULL for route in routes)
    ]
    return ", ".join(allowed or ["GET", "HEAD"])  # the static files


def handle_problems(application: FastAPI) -> None:
    @application.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        return refusal_response(request, refusal)

    @application.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        return refusal_response(request, invalid_input(error.errors(), error.body))

    @application.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        refusals: dict[int, Refusal] = {
            404: NotFound("Nothing lives at this address. The routes are listed at /docs."),
            405: MethodNotAllowed(f"This address does not take {request.method}. The routes are listed at /docs."),
        }
        unreadable = InvalidInput(f"The request could not be read: {error.detail}")
        headers = {"Allow": _allowed_methods(request)} if error.status_code == 405 else error.headers
        return refusal_response(request, refusals.get(error.status_code, unreadable), headers)
