"""The routes under /v1."""

import json
from typing import Annotated, Any, NamedTuple, cast

import anyio.to_thread
from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from ..language import Code, Language
from ..output import CsvStyle
from ..tables.files import fingerprint
from . import submission
from .messages import Download, Page, Problem, Run, State
from .runner import READERS, Runner
from .store import QueueFull
from .tasks import Wish

DOWNLOADS: dict[Download, tuple[str, str]] = {
    "report": ("html", "text/html"),
    "workbook": ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "dossier": ("zip", "application/zip"),
    "csv": ("csv", "text/csv"),
    "archive": ("zip", "application/zip"),
}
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


class Limits(NamedTuple):
    upload_bytes: int
    seconds: float


def _problems(*codes: int) -> dict[int | str, dict[str, Any]]:
    return {code: {"model": Problem, "description": PROBLEMS[code]} for code in codes}


def page_language(request: Request) -> Code | None:
    """The service's own page says which it is in, and gets its errors in that language and about its fields."""
    return cast("Code | None", {"en": "en", "es": "es"}.get(request.headers.get("escalera-page", "")))


def attachment(data: bytes, stem: str, download: Download) -> Response:
    ending, kind = DOWNLOADS[download]
    return Response(data, headers={"Content-Disposition": f'attachment; filename="{stem}.{ending}"'}, media_type=kind)


def router(runner: Runner, limits: Limits) -> APIRouter:
    routes, store = APIRouter(prefix="/v1/runs", responses=_problems(401, 403, 422, 503)), runner.store
    reading, arriving = anyio.CapacityLimiter(READERS), set[object]()

    def found(run: str) -> dict[str, Any]:
        if (summary := store.summary(run)) is None:
            raise HTTPException(404, "there is no such run")
        return summary

    def shown(run: str, status: int = 200, page: Code | None = None) -> Response:
        """The result goes out as it was stored, without being parsed again. The page has no use for it."""
        summary = found(run)
        if page:
            summary["error"] = summary["error"] and Language(page, on_page=True)(summary["error"])
            summary["notes"] = [Language(page, on_page=True)(note) for note in summary["notes"]]
        head = json.dumps(summary | {"progress": runner.progress.get(run) if summary["state"] == "running" else None})
        result = store.output(run, "result") if summary["state"] == "done" and not page else None
        body = b'%s, "result": %s}' % (head[:-1].encode(), result or b"null")
        return Response(body, status, {"Location": f"/v1/runs/{run}"} if status == 202 else None, "application/json")

    def accept(fields: submission.Fields, files: submission.Files, key: str | None) -> Response:
        digest = fingerprint(files, fields)
        if not (run := store.earlier(key, digest)):
            order, files = submission.ordered(fields, files, limits.seconds)
            order |= runner.check(order, files)
            run = store.add(order, files, key, digest)
            runner.wake()
        return shown(run, 202)

    @routes.post(
        "",
        status_code=202,
        response_model=Run,
        responses=_problems(400, 409, 413, 415, 429),
        openapi_extra=submission.request_body(),
    )
    async def start_run(
        request: Request, idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None
    ) -> Response:
        """The case is read before the run is accepted. A retry with the same key gives the same run."""
        # Uploads are held in memory until they are read, so only as many as the queue could take may be arriving.
        if len(arriving) >= max(store.most_waiting, 32):
            raise QueueFull
        arriving.add(request)
        try:
            fields, files = await submission.received(request, limits.upload_bytes)
            if await run_in_threadpool(
                lambda: store.waiting() >= store.most_waiting and not store.earlier(idempotency_key)
            ):
                raise QueueFull
            return await anyio.to_thread.run_sync(accept, fields, files, idempotency_key, limiter=reading)
        finally:
            arriving.discard(request)

    @routes.get("", response_model=Page)
    def list_runs(
        limit: Annotated[int, Query(ge=1, le=500)] = 50,
        before: Annotated[int | None, Query(ge=0, le=10**15, description="The `next` of the last page.")] = None,
        state: State | None = None,
    ) -> dict[str, Any]:
        return store.page(limit, before, state)

    @routes.get("/{id}", response_model=Run, responses=_problems(404))
    def get_run(id: str, request: Request) -> Response:
        return shown(id, page=page_language(request))

    @routes.post("/{id}/cancel", response_model=Run, responses=_problems(404, 409))
    def cancel_run(id: str) -> Response:
        runner.cancel(id)
        if (state := found(id)["state"]) != "cancelled":
            raise HTTPException(409, f"the run has ended: its state is {state}")
        return shown(id)

    @routes.delete("/{id}", status_code=204, responses=_problems(404))
    def delete_run(id: str) -> None:
        """Its case and its results are overwritten in the store. A run that has not ended is cancelled first."""
        runner.cancel(found(id)["id"])
        store.delete(id)

    files = {
        "description": "The file",
        "content": {"application/octet-stream": BINARY} | {kind: BINARY for _, kind in DOWNLOADS.values()},
    }

    problem = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}

    @routes.get(
        "/{id}/{download}",
        response_class=Response,
        responses={200: files, 404: {"description": PROBLEMS[404], "content": problem}},
    )
    def download(
        id: str,
        download: Download,
        lang: Annotated[Code | None, Query(description="Of a report or a workbook; by default the run's.")] = None,
        style: Annotated[CsvStyle, Query(description="Of a CSV: spanish is for a Spanish Excel.")] = "plain",
    ) -> Response:
        """One of the run's `downloads`. It is made when it is first asked for."""
        if download not in (summary := found(id))["downloads"]:
            raise HTTPException(404, f"the run has no {download}; its state is {summary['state']}")
        data = runner.download(id, Wish(download, lang or store.order(id)["lang"], style))
        return attachment(data, f"{summary['task']}-{summary['id'][:8]}", download)

    return routes
