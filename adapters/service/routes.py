"""The routes under /v1/runs. The names of their functions are the operation ids that generated clients use."""

import json
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import anyio.to_thread
from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from ...models.messages import reworded, say
from ...models.records import to_json
from ..language import Code, Language
from ..output import CsvStyle
from ..tables.files import fingerprint
from .bodies import Page, Problem, Run
from .limits import ServiceLimits
from .problems import page_language
from .runner import READERS, Runner
from .runs import RESULT_FILE, Download, DownloadRequest, State
from .store import QueueFull
from .submission import Submission, describe_request_body, order_of, read_submission


class _FileType(NamedTuple):
    ending: str
    media_type: str


FILE_TYPES: dict[Download, _FileType] = {
    "report": _FileType("html", "text/html"),
    "workbook": _FileType("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "dossier": _FileType("zip", "application/zip"),
    "csv": _FileType("csv", "text/csv"),
    "archive": _FileType("zip", "application/zip"),
}
UPLOADS_ALWAYS_ALLOWED = 32
"""So many uploads may be arriving at once, however short the queue is."""
BINARY = {"schema": {"type": "string", "format": "binary"}}
PROBLEMS = {
    400: "The form is malformed",
    401: "The token is missing or wrong",
    403: "The request comes from another site",
    404: "There is no such run or download",
    409: "The idempotency key was used for another request, or the run has ended",
    413: "The upload is over the limit",
    415: "The body is neither JSON nor a form",
    422: "Bad input, in the command line's words",
    429: "The queue is full",
    503: "The store cannot be written, or a download cannot be made",
}


def _problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe the answers with these statuses, for the OpenAPI document."""
    return {status: {"model": Problem, "description": PROBLEMS[status]} for status in statuses}


def _download_answers() -> dict[int | str, dict[str, Any]]:
    """Describe the answers of the route that gives a file, for the OpenAPI document."""
    media_types = ["application/octet-stream", *(file_type.media_type for file_type in FILE_TYPES.values())]
    problem = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        200: {"description": "The file", "content": dict.fromkeys(media_types, BINARY)},
        404: {"description": PROBLEMS[404], "content": problem},
    }


def attachment(data: bytes, stem: str, download: Download) -> Response:
    """Return the answer that a browser saves as a file, named by the stem and the ending of this kind of download."""
    ending, media_type = FILE_TYPES[download]
    headers = {"Content-Disposition": f'attachment; filename="{stem}.{ending}"'}
    return Response(data, headers=headers, media_type=media_type)


def _run_response(runner: Runner, run_id: str, status: int = 200, page: Language | None = None) -> Response:
    """Return a run as JSON. The service's `page` gets the error and notes in its language, and no result."""
    summary = runner.store.summary(run_id)
    result = None
    if page:
        error = page(summary.error) if summary.error else None
        summary = replace(summary, error=error, notes=[page(note) for note in summary.notes])
    elif summary.state == "done":
        result = runner.store.output(run_id, RESULT_FILE)
    progress = runner.progress.get(run_id) if summary.state == "running" else None
    # The result may be large, so it is put in as it was stored, without being parsed again.
    unclosed = json.dumps(to_json(summary) | {"progress": to_json(progress)}).removesuffix("}")
    body = b'%s, "result": %s}' % (unclosed.encode(), result or b"null")
    headers = {"Location": f"/v1/runs/{run_id}"} if status == 202 else None
    return Response(body, status, headers, "application/json")


def _accept(runner: Runner, limits: ServiceLimits, submission: Submission, key: str | None) -> Response:
    """Check a submission and queue its run, unless this idempotency key has one already. Return the run."""
    digest = fingerprint(submission.files, submission.fields)
    run_id = runner.store.run_with_key(key, digest)
    if run_id is None:
        order, files = order_of(submission, limits.solver_seconds)
        run_id = runner.store.add(runner.check(order, files), files, key, digest)
        runner.wake()
    return _run_response(runner, run_id, 202)


def runs_router(runner: Runner, limits: ServiceLimits) -> APIRouter:
    """Return the routes that start, list, show, cancel and delete runs, and give their downloads."""
    routes = APIRouter(prefix="/v1/runs", responses=_problems(401, 403, 422, 503))
    store = runner.store
    reader_slots = anyio.CapacityLimiter(READERS)
    arriving_uploads = set[object]()

    @routes.post(
        "",
        status_code=202,
        response_model=Run,
        responses=_problems(400, 409, 413, 415, 429),
        openapi_extra=describe_request_body(),
    )
    async def start_run(
        request: Request, idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None
    ) -> Response:
        """Start a run. The case is read before the run is accepted. A retry with the same key gives the same run."""
        # Uploads are held in memory until they are read, so only as many as the queue could take may be arriving.
        if len(arriving_uploads) >= max(store.most_waiting, UPLOADS_ALWAYS_ALLOWED):
            raise QueueFull
        arriving_uploads.add(request)
        try:
            submission = await read_submission(request, limits.upload_bytes)
            if await run_in_threadpool(lambda: store.is_queue_full() and not store.run_with_key(idempotency_key)):
                raise QueueFull
            return await anyio.to_thread.run_sync(
                _accept, runner, limits, submission, idempotency_key, limiter=reader_slots
            )
        finally:
            arriving_uploads.discard(request)

    @routes.get("", response_model=Page)
    def list_runs(
        limit: Annotated[int, Query(ge=1, le=500)] = 50,
        before: Annotated[int | None, Query(ge=0, le=10**15, description="The `next` of the last page.")] = None,
        state: State | None = None,
    ) -> Any:
        """List the runs a page at a time, the newest first."""
        return to_json(store.list_runs(limit, before, state))

    @routes.get("/{id}", response_model=Run, responses=_problems(404))
    def get_run(id: str, request: Request) -> Response:
        """Show a run, with its result once it is done."""
        return _run_response(runner, id, page=page_language(request.headers))

    @routes.post("/{id}/cancel", response_model=Run, responses=_problems(404, 409))
    def cancel_run(id: str) -> Response:
        """Cancel a run that is queued or running."""
        runner.cancel(id)
        state = store.summary(id).state
        if state != "cancelled":
            detail = say("the run has ended: its state is {state}", state=state)
            raise HTTPException(409, reworded(detail, on_page=say("the run has ended")))
        return _run_response(runner, id)

    @routes.delete("/{id}", status_code=204, responses=_problems(404))
    def delete_run(id: str) -> None:
        """Delete a run, and overwrite its case and its results in the store. One that has not ended is cancelled."""
        runner.cancel(store.summary(id).id)
        store.delete(id)

    @routes.get("/{id}/{download}", response_class=Response, responses=_download_answers())
    def download(
        id: str,
        download: Download,
        lang: Annotated[Code | None, Query(description="Of a report or a workbook; by default the run's.")] = None,
        style: Annotated[CsvStyle, Query(description="Of a CSV: spanish is for a Spanish Excel.")] = "plain",
    ) -> Response:
        """Give one of the run's `downloads`. It is made when it is first asked for."""
        summary = store.summary(id)
        if download not in summary.downloads:
            detail = say("the run has no {download}; its state is {state}", download=download, state=summary.state)
            raise HTTPException(404, detail)
        data = runner.download(id, DownloadRequest(download, lang or store.order(id).lang, style))
        return attachment(data, f"{summary.task}-{summary.id[:8]}", download)

    return routes
