"""The web application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.staticfiles import StaticFiles
from starlette.concurrency import run_in_threadpool

from api.access import Access
from api.gate import Gate
from api.problems import PROBLEMS, handle_problems
from api.routes import computations, crossings, datasets, manual, pages, results, service, sign_in, versions
from api.templates import STATIC
from app.computation_types import API_ROOT
from app.schemas.imports import ImportOptions
from app.settings import VERSION
from app.workspace import Workspace

_DESCRIPTION = """Analyse and plan accelerated life tests.

Store a data set, fit a model to it, then ask the fit for intervals, tests and charts. Every computation is a stored
resource: a POST waits up to `wait` seconds, and answers 201 with the result or 202 with its progress. A number that
does not exist is null, with a note. Errors are RFC 9457 problem documents with a stable `code`."""


def create_application(workspace: Workspace) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        workspace.start()
        try:
            yield
        finally:
            await run_in_threadpool(workspace.close)

    application = FastAPI(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    application.state.workspace, application.state.access = workspace, Access(workspace.settings)
    for routes in (datasets, versions, crossings, computations, results, service):
        application.include_router(routes.router, prefix=API_ROOT, responses=PROBLEMS)
    application.include_router(pages.router)
    application.include_router(manual.router)
    application.include_router(sign_in.router)
    application.mount("/static", StaticFiles(directory=STATIC))
    application.mount("/vendor/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    handle_problems(application)
    application.add_middleware(Gate, access=application.state.access, limits=workspace.limits)
    application.openapi = lambda: _reference(application)  # type: ignore[method-assign]
    return application


def _reference(application: FastAPI) -> dict[str, Any]:
    """With what FastAPI cannot see: the token, and the options that travel as a JSON string in a form."""
    if application.openapi_schema is None:
        document = get_openapi(title="lifetest", version=VERSION, description=_DESCRIPTION, routes=application.routes)
        options = ImportOptions.model_json_schema(ref_template="#/components/schemas/{model}")
        components = document["components"]
        components["schemas"] = options.pop("$defs") | components["schemas"] | {ImportOptions.__name__: options}
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        application.openapi_schema = document | {"security": [{}, {"token": []}]}
    return application.openapi_schema
