"""About the service itself."""

import asyncio

from fastapi import APIRouter

from api.routes.common import Work
from app.options import catalogue
from app.schemas.options import Catalogue, Health
from app.settings import VERSION

router = APIRouter(tags=["service"])


@router.get("/health", summary="Answer 200 once ready; needs no token")
async def get_health(workspace: Work) -> Health:
    # Not on the request threads, which may all be taken.
    await asyncio.to_thread(workspace.check_health)
    return Health(status="ok", version=VERSION)


@router.get("/catalogue", summary="List the distributions, laws, estimators, methods, tests and limits")
def get_catalogue(workspace: Work) -> Catalogue:
    return catalogue(workspace.limits)
