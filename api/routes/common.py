"""Parameters and responses that the routes share."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import Depends, Query, Request, Response

from app.workspace import Workspace

Format = Literal["csv", "xlsx"]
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


def attachment(filename: str) -> dict[str, str]:
    stem, dot, ending = re.sub(r'[\x00-\x1f\x7f"\\/:*?<>|]+', " ", filename).strip().rpartition(".")
    name = f"{stem[:100]}{dot}{ending[:100]}"
    fallback = re.sub(r"[^A-Za-z0-9 ._-]", "_", name)
    return {"Content-Disposition": f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{quote(name)}"}


def spreadsheet(content: bytes, name: str, format: Format) -> Response:
    return Response(content, media_type=MEDIA_TYPES[format], headers=attachment(f"{name}.{format}"))
