"""Put the service together as a FastAPI application, and run it under uvicorn."""

import logging
import socket
import sqlite3
import ssl
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from ...models.errors import InputError, SolverError
from ...models.messages import Message, placed, say
from ..examples.templates import Template, template
from ..language import Code, Language
from ..terminal.console import tell
from .bodies import Health, Problem
from .guard import Guard, is_loopback
from .limits import ServiceLimits
from .page import add_page_routes
from .problems import problem_response
from .routes import BINARY, attachment, runs_router
from .runner import Runner, log
from .store import KeyReused, NoSuchRun, QueueFull, Store
from .submission import validation_faults


class _ErrorAnswer(NamedTuple):
    """How the service answers one kind of exception. `detail` makes the message of the exception."""

    status: int
    detail: Callable[[Any], Message]
    headers: dict[str, str] | None = None

    def respond(self, request: Request, error: Exception) -> Response:
        """Return the answer to a request that raised this error."""
        return problem_response(request.headers, self.status, self.detail(error), self.headers)


_ERROR_ANSWERS: dict[type[Exception], _ErrorAnswer] = {
    InputError: _ErrorAnswer(422, lambda error: error.message),
    RequestValidationError: _ErrorAnswer(422, lambda error: validation_faults(error.errors())),
    ClientDisconnect: _ErrorAnswer(400, lambda _: say("the upload was cut off")),
    NoSuchRun: _ErrorAnswer(404, lambda _: say("there is no such run")),
    KeyReused: _ErrorAnswer(409, lambda _: say("this Idempotency-Key was used for a different request")),
    QueueFull: _ErrorAnswer(429, lambda _: say("the queue is full; try again later"), {"Retry-After": "5"}),
    SolverError: _ErrorAnswer(503, lambda error: error.message),
    OSError: _ErrorAnswer(503, lambda error: say("the store cannot be used: {reason}", reason=error.strerror)),
    sqlite3.Error: _ErrorAnswer(503, lambda error: say("the store cannot be used: {reason}", reason=error)),
}


def application(runner: Runner, limits: ServiceLimits, token: str | None) -> FastAPI:
    """Return the application with all its routes. It starts the runner when it starts, and stops it when it stops."""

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
    # This only tells the OpenAPI document of the token. The guard is what enforces it.
    security = [Depends(HTTPBearer(auto_error=False))] if token else []
    app.include_router(runs_router(runner, limits), dependencies=security)
    for kind, answer in _ERROR_ANSWERS.items():
        app.add_exception_handler(kind, answer.respond)

    @app.exception_handler(HTTPException)
    def answer_refusal(request: Request, error: HTTPException) -> Response:
        return problem_response(request.headers, error.status_code, error.detail, error.headers)

    @app.get("/healthz", responses={503: {"model": Problem, "description": "The store cannot be written"}})
    def health() -> Health:
        """Check that the service answers, and that it can write to its store."""
        runner.store.check_writable()
        return Health(status="ok")

    workbook = {"description": "The workbook", "content": {"application/octet-stream": BINARY}}

    @app.get("/v1/templates/{name}", response_class=Response, responses={200: workbook}, dependencies=security)
    def get_template(name: Template, lang: Code = "en") -> Response:
        """A workbook to fill in, with a few made-up rows."""
        return attachment(template(name, Language(lang)), name, "workbook")

    add_page_routes(app)
    return app


class ListeningAddress(NamedTuple):
    """Where the service listens. With a certificate it speaks HTTPS."""

    host: str
    port: int
    certfile: Path | None
    keyfile: Path | None

    @property
    def is_ipv6(self) -> bool:
        """Whether the host is an IPv6 address."""
        return ":" in self.host

    @property
    def url(self) -> str:
        """The address as a browser takes it."""
        scheme = "https" if self.certfile else "http"
        host = f"[{self.host}]" if self.is_ipv6 else self.host
        return f"{scheme}://{host}:{self.port}"


def serve(address: ListeningAddress, data: Path, token: str | None, limits: ServiceLimits, language: Language) -> None:
    """Run the service until it is stopped, with its runs kept in the folder `data`.

    It prints its address in `language`. What would be unsafe or cannot work raises `InputError` before it starts.
    """
    _check_certificate(address)
    _check_token(token, address.host)
    store = Store(data, limits.waiting_runs)
    tempfile.tempdir = str(data.resolve())  # A large upload is spooled there, in a file with no name.
    listener = _listen(address)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    for logger in (log, logging.getLogger("uvicorn.access")):
        logger.setLevel(logging.INFO)
    app = application(Runner(store, limits.workers, limits.keep_for), limits, token)
    _, bound_port, *_ = listener.getsockname()
    url = address._replace(port=bound_port).url
    tell(language(say("Escalera is at {url} and keeps its runs in {folder}. Ctrl-C stops it.", url=url, folder=data)))
    config = uvicorn.Config(
        app,
        log_config=None,
        ws="none",
        timeout_graceful_shutdown=5,
        server_header=False,
        ssl_certfile=address.certfile,
        ssl_keyfile=address.keyfile,
    )
    uvicorn.Server(config).run([listener])


def _check_certificate(address: ListeningAddress) -> None:
    if not address.certfile:
        if address.keyfile:
            raise InputError(placed("--keyfile", say("needs --certfile")))
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(address.certfile, address.keyfile, password="")
    except OSError as error:
        cause = say("is not a PEM certificate with a key that needs no password ({reason})", reason=error.strerror)
        raise InputError(placed(address.certfile, cause)) from None


def _check_token(token: str | None, host: str) -> None:
    """Refuse a token that cannot be sent in a header, and the lack of one where other machines can connect."""
    if token is None:
        if not is_loopback(host):
            cause = say("bids are confidential, so {host} needs a token; set ESCALERA_TOKEN or give --token", host=host)
            raise InputError(placed("--host", cause))
    elif not (token and token.isascii() and token.isprintable() and " " not in token):
        raise InputError(placed("--token", say("must be printable ASCII with no spaces")))


def _listen(address: ListeningAddress) -> socket.socket:
    family = socket.AF_INET6 if address.is_ipv6 else socket.AF_INET
    try:
        listener = socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        raise InputError(
            say(
                "{host}, port {port}: cannot be listened on: {reason}",
                host=address.host,
                port=address.port,
                reason=error.strerror,
            )
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
