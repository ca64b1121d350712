"""Correcting data sets, noting things on them, and repeating an analysis on another version."""

import asyncio
import time

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from api.problems import problem_response
from api.routes.common import Paging, Work, created
from api.routes.computations import Wait
from app.repetitions import FitFailed, repeat
from app.schemas.base import Page
from app.schemas.datasets import DatasetListing, DatasetResource
from app.schemas.versions import DatasetPatch, RepeatRequest, Repetition, VersionRequest

router = APIRouter(tags=["data sets"])

_LOOK_EVERY = 0.25  # seconds


@router.patch("/datasets/{id}", summary="Rename a data set, or change its notes or its use conditions")
def annotate_dataset(id: str, patch: DatasetPatch, workspace: Work) -> DatasetResource:
    return workspace.annotate_dataset(id, patch)


@router.post("/datasets/{id}/versions", status_code=201, summary="Store a corrected version of a data set")
def create_version(id: str, request: VersionRequest, workspace: Work, response: Response) -> DatasetResource:
    return created(response, workspace.add_version(id, request))


@router.get("/datasets/{id}/versions", summary="List every version of a data set, newest first")
def list_versions(id: str, workspace: Work, paging: Paging) -> Page[DatasetListing]:
    return workspace.versions(id, paging.offset, paging.limit)


@router.post(
    "/fits/{id}/repeat",
    summary="Repeat a fit and its limits on another version of its data, and say what changed",
    response_model=Repetition,
    responses={202: {"model": Repetition, "description": "Not done yet: send the same request again."}},
)
async def repeat_fit(request: Request, id: str, body: RepeatRequest, workspace: Work, wait: Wait = 30) -> Response:
    deadline = time.monotonic() + wait

    def seconds_left() -> float:
        return max(deadline - time.monotonic(), 0)

    while True:
        try:
            found = await run_in_threadpool(repeat, workspace, id, body, seconds_left)
        except FitFailed as failure:
            return problem_response(request, failure.problem)
        if found.status == "done" or not seconds_left() or await request.is_disconnected():
            status = 200 if found.status == "done" else 202
            return Response(found.model_dump_json(), status, media_type="application/json")
        await asyncio.sleep(min(_LOOK_EVERY, seconds_left()))
