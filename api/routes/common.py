"""Parameters and responses that the routes share."""

import asyncio
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from app.computation_types import API_ROOT
from app.presentation import Format, Offer
from app.schemas.datasets import DatasetResource
from app.workspace import Workspace

_LOOK_EVERY = 0.25  # seconds
MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
SPREADSHEET: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
}


async def _workspace(request: Request) -> Workspace:
    workspace: Workspace = request.app.state.workspace
    return workspace


@dataclass(frozen=True)
class Window:
    offset: int
    limit: int


async def _window(
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0, limit: Annotated[int, Query(ge=1, le=1000)] = 50
) -> Window:
    return Window(offset, limit)


Work = Annotated[Workspace, Depends(_workspace)]
Paging = Annotated[Window, Depends(_window)]


async def content_of(offer: Offer, request: Request) -> bytes:
    """Wait for it without holding a thread, and give up once the client has left or its subject is deleted."""
    loop, finished = asyncio.get_running_loop(), asyncio.Event()

    def announce(_: object) -> None:
        with suppress(RuntimeError):  # the server has closed
            loop.call_soon_threadsafe(finished.set)

    await run_in_threadpool(offer.check)
    with request.app.state.workspace.presentation.awaited(offer) as future:
        future.add_done_callback(announce)
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(finished.wait(), _LOOK_EVERY)
            if future.done():
                content: bytes = future.result()
                return content
            if await request.is_disconnected():
                raise ClientDisconnect
            await run_in_threadpool(offer.check)


async def json_of(offer: Offer, request: Request) -> Response:
    return Response(await content_of(offer, request), media_type="application/json")


def created(response: Response, dataset: DatasetResource) -> DatasetResource:
    response.headers["Location"] = f"{API_ROOT}/datasets/{dataset.id}"
    return dataset


def attachment(filename: str) -> dict[str, str]:
    stem, dot, ending = re.sub(r'[\x00-\x1f\x7f"\\/:*?<>|]+', " ", filename).strip().rpartition(".")
    name = f"{stem[:100]}{dot}{ending[:100]}"
    fallback = re.sub(r"[^A-Za-z0-9 ._-]", "_", name)
    return {"Content-Disposition": f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{quote(name)}"}


def spreadsheet(content: bytes, name: str, format: Format) -> Response:
    return Response(content, media_type=MEDIA_TYPES[format], headers=attachment(f"{name}.{format}"))
