"""What every request passes through: its id, access, size limits, security headers and the log."""

import logging
import secrets
import time
from urllib.parse import quote, urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from python_multipart.multipart import parse_options_header
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.access import Access
from api.logs import request_id
from api.problems import refusal_response
from app.computation_types import API_ROOT
from app.errors import InternalError, InvalidInput, NotFound, Refusal, Unauthorized
from app.json_limits import check_json_size
from app.settings import MEGABYTE, Limits

log = logging.getLogger("lifetest")

# Plotly styles its plots inline, and makes its image downloads from data and blob addresses.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_OPEN_PATHS = (f"{API_ROOT}/health", "/sign-in")
_OPEN_BODY_BYTES = 10_000
_QUICK_TO_MEASURE = 100_000


class Gate:
    def __init__(self, app: ASGIApp, access: Access, limits: Limits) -> None:
        self._app, self._access, self._limits = app, access, limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        scope["request_id"] = identity = secrets.token_hex(6)
        request_id.set(identity)
        request, started, status = Request(scope, receive), time.perf_counter(), None

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in (*_HEADERS.items(), ("X-Request-Id", identity)):
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, await self._admitted(request), send_with_headers)
        except ClientDisconnect:
            pass
        except Refusal as refusal:
            await _refused(request, refusal)(scope, receive, send_with_headers)
        except Exception:
            log.exception("The request failed")
            if status is None:
                fault = InternalError(f"Something went wrong here. The server's log has the cause, under {identity}.")
                await refusal_response(request, fault)(scope, receive, send_with_headers)
        # The query is left out of the log, in case a client has put a secret there.
        milliseconds = 1000 * (time.perf_counter() - started)
        log.info("%s %s %s %.0f ms", scope["method"], quote(scope["path"][:300]), status, milliseconds)

    async def _admitted(self, request: Request) -> Receive:
        """The body of a request that may come in, ready to be received again."""
        path = request.scope["path"]
        self._access.check_origin(request)
        if not path.isprintable():
            raise NotFound("Nothing lives at this address.")
        is_open = path in _OPEN_PATHS or path.startswith("/static/")
        if not is_open:
            await self._access.check_credentials(request)
        body = await self._body(request, _OPEN_BODY_BYTES if is_open else None)
        content_type = request.headers.get("content-type", "")
        if body and content_type.lower().startswith("multipart/"):
            _check_form_is_whole(body, content_type)
        elif body:
            if len(body) < _QUICK_TO_MEASURE:
                check_json_size(body, self._limits)
            else:
                await run_in_threadpool(check_json_size, body, self._limits)
        waiting: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return waiting.pop() if waiting else await request.receive()

        return receive_again

    async def _body(self, request: Request, most: int | None) -> bytes:
        def check(size: int) -> None:
            if most is not None and size > most:
                raise NotFound("This address takes no such body.")
            self._limits.check("max_upload_mb", size / MEGABYTE, "megabytes", "Merge equal rows with a count.")

        declared = request.headers.get("content-length", "")
        check(int(declared) if declared.isdecimal() and len(declared) < 20 else 0)
        pieces, size = [], 0
        async for piece in request.stream():
            size += len(piece)
            check(size)
            pieces.append(piece)
        return b"".join(pieces)


def _check_form_is_whole(body: bytes, content_type: str) -> None:
    """The parser silently drops a part that is cut off, so that options or a step table would go unread."""
    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if boundary and b"--" + boundary + b"--" not in body:
        raise InvalidInput("The form is cut off: its closing boundary is missing. Nothing was stored; send it again.")


def _refused(request: Request, refusal: Refusal) -> Response:
    query = urlencode([pair for pair in request.query_params.multi_items() if "token" not in pair[0].lower()])
    path = request.scope["path"] + f"?{query}" * bool(query)
    is_page = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    if isinstance(refusal, Unauthorized) and is_page:
        return RedirectResponse(f"/sign-in?next={quote(path)}", 303)
    return refusal_response(request, refusal)
