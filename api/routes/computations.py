"""The routes that every type of computation has: start, list, read and delete."""

import asyncio
import time
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from api.problems import problem_response
from api.routes.common import Paging, Work
from app.analyses.plans.verdict import verdict_request
from app.computation_types import TYPES, ComputationType
from app.schemas.base import Computation, Id, Page, Status
from app.schemas.demonstrations import VerdictRequest
from app.workspace import Workspace

router = APIRouter()

Wait = Annotated[float, Query(ge=0, le=3600, description="Seconds to wait for the result before answering 202.")]
Statuses = Annotated[list[Status], Query(max_length=5, default_factory=list)]
_UNFINISHED = ("queued", "running")


async def _start(
    request: Request, workspace: Workspace, type: str, body: Any, fit_id: str | None, wait: float
) -> Response:
    started = time.monotonic()
    resource = await run_in_threadpool(workspace.submit, type, body, fit_id, wait)
    has_waited = resource["status"] in _UNFINISHED
    while resource["status"] in _UNFINISHED and (waited := time.monotonic() - started) < wait:
        # Another server may be the one that runs it, so the store is what to watch.
        await asyncio.sleep(min(max(waited / 25, 0.01), 0.25, wait - waited))
        resource = await run_in_threadpool(workspace.resource, type, resource["id"])
    if resource["status"] == "failed":
        # The client never learns this id, so nothing is kept under it.
        await run_in_threadpool(workspace.delete, type, resource["id"])
        return problem_response(request, resource["error"])
    answer = partial(
        JSONResponse, resource, 201 if resource["status"] == "done" else 202, {"Location": resource["url"]}
    )
    # The result of a job may be large enough to hold up every other request while it is written.
    return await run_in_threadpool(answer) if has_waited else answer()


def _add_start(kind: ComputationType) -> None:
    async def start(request: Request, body: Any, workspace: Work, wait: Wait = 30) -> Response:
        return await _start(request, workspace, kind.name, body, None, wait)

    async def start_on_fit(request: Request, id: str, body: Any, workspace: Work, wait: Wait = 30) -> Response:
        return await _start(request, workspace, kind.name, body, id, wait)

    endpoint: Any = start_on_fit if kind.under_fit else start
    endpoint.__annotations__["body"] = Annotated[kind.request, Body()]
    router.add_api_route(
        f"/fits/{{id}}/{kind.under_fit}" if kind.under_fit else f"/{kind.collection}",
        endpoint,
        methods=["POST"],
        name=f"create_{kind.name}",
        summary=kind.summary,
        tags=[kind.collection],
        status_code=201,
        response_model=kind.resource,
        responses={202: {"model": kind.resource, "description": "Not done yet: GET the Location for progress."}},
    )


def _add_reading(kind: ComputationType) -> None:
    path, noun, tags = f"/{kind.collection}", kind.name.replace("_", " "), [kind.collection]
    shared: dict[str, Any] = {"tags": tags}

    @router.get(path, name=f"list_{kind.collection.replace('-', '_')}", summary="List them, newest first", **shared)
    def list_all(
        workspace: Work, paging: Paging, status: Statuses, dataset_id: Id | None = None, fit_id: Id | None = None
    ) -> Page[Computation]:
        parents = {name: [value] for name, value in (("dataset_id", dataset_id), ("fit_id", fit_id)) if value}
        return workspace.computations(paging.offset, paging.limit, type=[kind.name], status=status, **parents)

    @router.get(
        f"{path}/{{id}}", name=f"get_{kind.name}", summary=f"Read the {noun}", response_model=kind.resource, **shared
    )
    def read(id: str, workspace: Work) -> Response:
        return JSONResponse(workspace.resource(kind.name, id))

    @router.delete(
        f"{path}/{{id}}", name=f"delete_{kind.name}", summary=f"Delete the {noun}", status_code=204, **shared
    )
    def delete(id: str, workspace: Work) -> None:
        workspace.delete(kind.name, id)


for _kind in TYPES.values():
    _add_start(_kind)
    _add_reading(_kind)


@router.post(
    "/plans/{id}/verdict",
    tags=["plans"],
    summary="Say whether a data set passes a demonstration plan; the answer is a new plan with a `verdict`",
    status_code=201,
    response_model=TYPES["plan"].resource,
    responses={202: {"model": TYPES["plan"].resource, "description": "Not done yet: GET the Location for progress."}},
)
async def create_verdict(request: Request, id: str, body: VerdictRequest, workspace: Work, wait: Wait = 30) -> Response:
    await run_in_threadpool(workspace.library.done, "plan", id)
    asked = verdict_request(await run_in_threadpool(workspace.request_of, id), body.dataset_id)
    return await _start(request, workspace, "plan", asked, None, wait)


@router.get("/jobs", tags=["jobs"], summary="List computations of every type, newest first")
def list_jobs(workspace: Work, paging: Paging, status: Statuses, dataset_id: Id | None = None) -> Page[Computation]:
    return workspace.computations(
        paging.offset, paging.limit, status=status, dataset_id=[dataset_id] if dataset_id else []
    )


@router.get("/jobs/{id}", tags=["jobs"], summary="Read the status and progress of any computation")
def get_job(id: str, workspace: Work) -> Computation:
    return workspace.job(id)


@router.post("/jobs/{id}/cancel", tags=["jobs"], summary="Cancel a computation; one that has ended stays as it is")
def cancel_job(id: str, workspace: Work) -> Computation:
    return workspace.cancel(id)
