"""Each unit's own crossing time, from a degradation fit."""

from fastapi import APIRouter, Response

from api.routes.common import Work, created
from app.analyses.crossings import crossings_dataset, crossings_of
from app.schemas.crossings import Crossings, CrossingsRequest
from app.schemas.datasets import DatasetResource

router = APIRouter(tags=["data sets"])


@router.get("/fits/{id}/crossings", summary="List the time at which each unit's own path meets the limit")
def list_crossings(id: str, workspace: Work) -> Crossings:
    return crossings_of(workspace.library.fitted(id))


@router.post("/fits/{id}/crossings", status_code=201, summary="Store the units' crossing times as failure times")
def store_crossings(
    id: str, workspace: Work, response: Response, request: CrossingsRequest | None = None
) -> DatasetResource:
    dataset = crossings_dataset(workspace.library.fitted(id), request.name if request else None, workspace.limits)
    return created(response, workspace.add_dataset(dataset))
