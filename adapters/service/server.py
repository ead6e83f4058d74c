"""The application, and uvicorn under it."""

import logging
import socket
import sqlite3
import ssl
import tempfile
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from datetime import timedelta
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ...models.errors import InputError, SolverError
from ..examples.templates import Template, template
from ..language import Code, Language
from ..reports.page import script_hash
from ..terminal.console import tell
from .guard import Guard, is_loopback
from .messages import Health, Problem
from .routes import BINARY, Limits, attachment, page_language, router
from .runner import Runner, log
from .store import KeyReused, QueueFull, Store
from .submission import explained

PAGE_FILES = {
    "/": ("app.html", "text/html"),
    "/app.js": ("app.js", "text/javascript"),
    "/words.js": ("words.js", "text/javascript"),
    "/app.css": ("app.css", "text/css"),
}
FAILURES: dict[type[Exception], tuple[int, Callable[[Any], str]]] = {
    InputError: (422, str),
    RequestValidationError: (422, lambda error: explained(error.errors())),
    ClientDisconnect: (400, lambda _: "the upload was cut off"),
    KeyReused: (409, lambda _: "this Idempotency-Key was used for a different request"),
    QueueFull: (429, lambda _: "the queue is full; try again later"),
    SolverError: (503, str),
    OSError: (503, lambda error: f"the store cannot be used: {error.strerror}"),
    sqlite3.Error: (503, lambda error: f"the store cannot be used: {error}"),
}


def application(runner: Runner, limits: Limits, token: str | None) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        runner.start()
        yield
        runner.stop()
        runner.store.close()

    # FastAPI's own documentation pages load from a CDN, so they are off.
    app = FastAPI(
        title="Escalera",
        version=version("escalera"),
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, token=token)
    described = [Depends(HTTPBearer(auto_error=False))] if token else []  # The guard is what enforces it.
    app.include_router(router(runner, limits), dependencies=described)
    for kind, (status, detail) in FAILURES.items():
        app.add_exception_handler(kind, _answering(status, detail))

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        return _problem(request, error.status_code, error.detail, error.headers)

    @app.get("/healthz", responses={503: {"model": Problem, "description": "The store cannot be written"}})
    def health() -> Health:
        runner.store.catch_up()
        return Health(status="ok")

    workbook = {"description": "The workbook", "content": {"application/octet-stream": BINARY}}

    @app.get("/v1/templates/{name}", response_class=Response, responses={200: workbook}, dependencies=described)
    def get_template(name: Template, lang: Code = "en") -> Response:
        """A workbook to fill in, with a few made-up rows."""
        return attachment(template(name, Language(lang)), name, "workbook")

    for path, (name, media_type) in PAGE_FILES.items():
        app.get(path, include_in_schema=False)(_page_file(name, media_type))
    return app


def _answering(status: int, detail: Callable[[Any], str]) -> Callable[[Request, Exception], Response]:
    def answer(request: Request, error: Exception) -> Response:
        return _problem(request, status, detail(error), {"Retry-After": "5"} if status == 429 else None)

    return answer


def _problem(request: Request, status: int, detail: str, headers: Mapping[str, str] | None) -> Response:
    text = Language(code, on_page=True)(detail) if (code := page_language(request)) else detail
    return JSONResponse({"detail": text.encode(errors="replace").decode()}, status, headers)


def _page_file(name: str, media_type: str) -> Callable[[], Response]:
    """A report is shown in a frame that inherits this policy, hence its script's hash and its inline style."""
    content = files(__package__).joinpath(name).read_bytes()
    policy = (
        f"default-src 'none'; script-src 'self' 'sha256-{script_hash()}'; style-src 'self' 'unsafe-inline'; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return lambda: Response(content, headers={"Content-Security-Policy": policy}, media_type=media_type)


class Address(NamedTuple):
    host: str
    port: int
    certfile: Path | None
    keyfile: Path | None


def _check_certificate(certfile: Path | None, keyfile: Path | None) -> None:
    if keyfile and not certfile:
        raise InputError("--keyfile: needs --certfile")
    try:
        if certfile:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certfile, keyfile, password="")
    except OSError as error:
        raise InputError(
            f"{certfile}: is not a PEM certificate with a key that needs no password ({error.strerror})"
        ) from None


def serve(
    address: Address, data: Path, token: str | None, workers: int, queue: int, limits: Limits, keep: timedelta | None
) -> None:
    host, port, certfile, keyfile = address
    _check_certificate(certfile, keyfile)
    if token is not None and not (token and token.isascii() and token.isprintable() and " " not in token):
        raise InputError("--token: must be printable ASCII with no spaces")
    if not token and not is_loopback(host):
        raise InputError(f"--host: bids are confidential, so {host} needs a token; set ESCALERA_TOKEN or give --token")
    store = Store(data, queue)
    tempfile.tempdir = str(data.resolve())  # A large upload is spooled there, in a file with no name.
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"{host}, port {port}: cannot be listened on: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for logger in (log, logging.getLogger("uvicorn.access")):
        logger.setLevel(logging.INFO)
    app = application(Runner(store, workers, keep), limits, token)
    url = f"http{'s' * bool(certfile)}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    tell(f"Escalera is at {url} and keeps its runs in {data}. Ctrl-C stops it.")
    config = uvicorn.Config(
        app,
        log_config=None,
        ws="none",
        timeout_graceful_shutdown=5,
        server_header=False,
        ssl_certfile=certfile,
        ssl_keyfile=keyfile,
    )
    uvicorn.Server(config).run([listener])
