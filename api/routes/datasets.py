"""Data sets: stated as JSON, imported from files, simulated, or opened from an example."""

import json
import sys
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, File, Form, Query, Request, Response, UploadFile
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.formparsers import MultiPartParser

from api.problems import invalid_input
from api.routes.common import SPREADSHEET, Paging, Work, attachment, content_of, created, json_of, spreadsheet
from app.analyses.studies.scenarios import simulated_dataset
from app.datasets import Dataset
from app.errors import InvalidInput
from app.examples import example_dataset, examples
from app.importing.upload import Upload, import_upload, preview_upload
from app.json_limits import check_json_size
from app.presentation import Format
from app.schemas.base import Page
from app.schemas.datasets import DatasetListing, DatasetRequest, DatasetResource
from app.schemas.imports import ImportOptions, Preview
from app.schemas.options import DatasetOptions, Example
from app.schemas.studies import SimulatedDatasetRequest

router = APIRouter(tags=["data sets"])

# The gate has already read and bounded the body. Spooling it to disk would only add a way to fail.
MultiPartParser.spool_max_size = sys.maxsize


@dataclass(frozen=True)
class _ImportForm:
    uploads: dict[str, Upload]
    options: ImportOptions


def _import_form(
    workspace: Work,
    file: Annotated[UploadFile, File(description="CSV, TSV, text, xlsx, xls or ods.")],
    options: Annotated[str, Form(description="A JSON object: see the schema ImportOptions.")] = "{}",
    steps_file: Annotated[UploadFile | None, File(description="The step table, if it is a file of its own.")] = None,
) -> _ImportForm:
    check_json_size(options.encode(errors="replace"), workspace.limits)
    try:
        stated = json.loads(options)
    except ValueError as error:
        raise InvalidInput.at("options", f"This is not valid JSON: {error}.") from error
    try:
        parsed = ImportOptions.model_validate(stated)
    except ValidationError as error:
        errors = [each | {"loc": ("body", "options", *each["loc"])} for each in error.errors()]
        raise invalid_input(errors, {"options": stated}) from error
    given = {name: upload for name, upload in (("file", file), ("steps_file", steps_file)) if upload}
    return _ImportForm({name: Upload(each.file.read(), _filename(each)) for name, each in given.items()}, parsed)


def _filename(upload: UploadFile) -> str:
    return "".join(filter(str.isprintable, upload.filename or ""))[-200:] or "data"


ImportForm = Annotated[_ImportForm, Depends(_import_form)]


@router.post("/datasets", status_code=201, summary="Store a data set")
def create_dataset(request: DatasetRequest, workspace: Work, response: Response) -> DatasetResource:
    return created(response, workspace.add_dataset(Dataset.of(request, workspace.limits).checked(workspace.limits)))


@router.post("/datasets/import", status_code=201, summary="Store a data set from a file")
def import_dataset(form: ImportForm, workspace: Work, response: Response) -> DatasetResource:
    dataset = import_upload(form.uploads["file"], form.options, workspace.limits, form.uploads.get("steps_file"))
    return created(response, workspace.add_dataset(dataset, form.uploads, form.options))


@router.post("/datasets/preview", summary="Say how a file would be read, and store nothing")
def preview_dataset(form: ImportForm, workspace: Work) -> Preview:
    return preview_upload(form.uploads["file"], form.options, workspace.limits, form.uploads.get("steps_file"))


@router.post("/datasets/simulate", status_code=201, summary="Store a simulated data set")
def simulate_dataset(request: SimulatedDatasetRequest, workspace: Work, response: Response) -> DatasetResource:
    return created(response, workspace.add_dataset(simulated_dataset(request, workspace.library)))


@router.get("/datasets", summary="List the data sets, newest first")
def list_datasets(
    workspace: Work,
    paging: Paging,
    q: Annotated[
        str, Query(max_length=200, pattern=r"^[^\x00]*$", description="Words of its name, file or notes.")
    ] = "",
    latest: Annotated[bool, Query(description="Only the newest version of each.")] = False,
) -> Page[DatasetListing]:
    return workspace.datasets(paging.offset, paging.limit, words=q, latest=latest)


@router.get("/datasets/{id}", summary="Read a data set")
def get_dataset(id: str, workspace: Work) -> DatasetResource:
    return workspace.dataset_resource(id)


@router.delete("/datasets/{id}", status_code=204, summary="Delete a data set and all that was computed from it")
def delete_dataset(id: str, workspace: Work) -> None:
    workspace.delete_dataset(id)


@router.get("/datasets/{id}/observations", summary="Page through a data set's rows")
def list_observations(id: str, workspace: Work, paging: Paging) -> Page[dict[str, Any]]:
    dataset = workspace.library.dataset(id)
    rows = dataset.observations(slice(paging.offset, paging.offset + paging.limit))
    return Page[dict[str, Any]](items=rows, total=len(dataset.records), **vars(paging))


@router.get(
    "/datasets/{id}/options", summary="Say which models and estimators suit a data set", response_model=DatasetOptions
)
async def get_dataset_options(request: Request, id: str, workspace: Work) -> Response:
    return await json_of(workspace.presentation.dataset_options(id), request)


@router.get("/datasets/{id}/export", summary="Download a data set as a file that imports again", **SPREADSHEET)
async def export_dataset(request: Request, id: str, workspace: Work, format: Format = "csv") -> Response:
    content = await content_of(workspace.presentation.dataset_file(id, format), request)
    return spreadsheet(content, await run_in_threadpool(workspace.library.dataset_name, id), format)


@router.get(
    "/datasets/{id}/original",
    summary="Download the file that was uploaded",
    response_class=Response,
    responses={200: {"content": {"application/octet-stream": {}}}},
)
def get_original(id: str, workspace: Work, field: Literal["file", "steps_file"] = "file") -> Response:
    upload = workspace.original(id, field)
    return Response(upload.content, media_type="application/octet-stream", headers=attachment(upload.filename))


@router.get("/examples", summary="List the bundled examples")
def list_examples() -> list[Example]:
    return examples()


@router.post("/examples/{name}", status_code=201, summary="Store an example as a data set")
def open_example(name: str, workspace: Work, response: Response) -> DatasetResource:
    return created(response, workspace.add_dataset(example_dataset(name, workspace.limits)))
