"""The application, and uvicorn under it."""

import logging
import socket
import sqlite3
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.requests import ClientDisconnect

from ...models.errors import InputError
from ..reports.page import script_hash
from .guard import Guard, is_loopback
from .messages import Health
from .routes import Limits, router
from .runner import Runner, log
from .store import KeyReused, QueueFull, Store
from .submission import explained

PAGE_FILES = {
    "/": ("app.html", "text/html"),
    "/app.js": ("app.js", "text/javascript"),
    "/app.css": ("app.css", "text/css"),
}
FAILURES: dict[type[Exception], tuple[int, Callable[[Any], str]]] = {
    InputError: (422, str),
    RequestValidationError: (422, lambda error: explained(error.errors())),
    ClientDisconnect: (400, lambda _: "the upload was cut off"),
    KeyReused: (409, lambda _: "this Idempotency-Key was used for a different request"),
    QueueFull: (429, lambda _: "the queue is full; try again later"),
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

    @app.get("/healthz")
    def health() -> Health:
        runner.store.waiting()
        return Health(status="ok")

    for path, (name, media_type) in PAGE_FILES.items():
        app.get(path, include_in_schema=False)(_page_file(name, media_type))
    return app


def _answering(status: int, detail: Callable[[Any], str]) -> Callable[[Request, Exception], Response]:
    def answer(_: Request, error: Exception) -> Response:
        text = detail(error).encode(errors="replace").decode()
        return JSONResponse({"detail": text}, status, {"Retry-After": "5"} if status == 429 else None)

    return answer


def _page_file(name: str, media_type: str) -> Callable[[], Response]:
    """A report is shown in a frame that inherits this policy, hence its script's hash and its inline style."""
    content = files(__package__).joinpath(name).read_bytes()
    policy = (
        f"default-src 'none'; script-src 'self' 'sha256-{script_hash()}'; style-src 'self' 'unsafe-inline'; "
        "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return lambda: Response(content, headers={"Content-Security-Policy": policy}, media_type=media_type)


def serve(host: str, port: int, data: Path, token: str | None, workers: int, queue: int, limits: Limits) -> None:
    if token is not None and not (token and token.isascii() and token.isprintable() and " " not in token):
        raise InputError("--token: must be printable ASCII with no spaces")
    if not token and not is_loopback(host):
        raise InputError(f"--host: bids are confidential, so {host} needs a token; set ESCALERA_TOKEN or give --token")
    store = Store(data, queue)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"{host}, port {port}: cannot be listened on: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for logger in (log, logging.getLogger("uvicorn.access")):
        logger.setLevel(logging.INFO)
    app = application(Runner(store, workers), limits, token)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    print(f"Escalera is at {address} and keeps its runs in {data}. Ctrl-C stops it.", flush=True)
    config = uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=5, server_header=False)
    uvicorn.Server(config).run([listener])
