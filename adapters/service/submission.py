"""Read the body of POST /v1/runs, and turn it into an order and its files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any, NamedTuple

from fastapi import HTTPException, Request
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.types import Message as AsgiEvent

from ...models.errors import InputError, suggestion
from ...models.messages import Figure, Message, joined, placed, reworded, say, say_in, verbatim
from ...solvers.clock import DEFAULT_TIME_LIMIT
from ..examples import EXAMPLES
from ..page_fields import field_named
from ..tables.cells import LONGEST_NAME, as_text, shown, shown_unquoted
from ..tables.frames import from_json
from .bodies import Order
from .runs import STATEMENT_PREFIX, Files, RunOrder
from .uploads import FILES_FIELD, TASK_FIELD

MOST_FILES = 10_000
LONGEST_PATH = 1000
TASK_OF_FIELD = {
    "method": "clear",
    "objective": "clear",
    "volume": "clear",
    "unit": "explain",
    "period": "explain",
    "block": "explain",
}
"""The fields of an order that only one task takes."""
_BLANK_VALUES = ("", "None", "null")
"""What generated clients send in a form for a field that has no value."""
_THE_REQUEST = say("the request")


class Submission(NamedTuple):
    """The fields and the files of a request as they were sent, before they are checked."""

    fields: dict[str, Any]
    files: Files


def describe_request_body() -> dict[str, Any]:
    """Return the body's part of the OpenAPI document. FastAPI cannot describe one route with two kinds of body."""
    order = Order.model_json_schema()

    def with_fields(**fields: object) -> dict[str, Any]:
        return {"schema": order | {"properties": order["properties"] | fields}}

    case = {"type": "object", "description": "A case or a settlement as one JSON document."}
    files = {"type": "array", "items": {"type": "string", "format": "binary"}}
    files["description"] = (
        "A folder's files; one workbook, zip, JSON document or table of offers; or an operator's files."
    )
    against = files | {"description": "For settle: the operator's statement, in one file or several."}
    settings = {"type": "string", "description": "A JSON object of keys that take the place of the case's own."}
    kinds = {
        "application/json": with_fields(case=case),
        "multipart/form-data": with_fields(files=files, against=against, settings=settings),
    }
    return {"requestBody": {"required": True, "content": kinds}}


async def read_submission(request: Request, most_bytes: int) -> Submission:
    """Return what a request sends as JSON or as a form. Another kind of body, or a longer one, is refused."""
    request = _limited_to(most_bytes, request)
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type == "application/json":
        return await run_in_threadpool(_from_json_body, await request.body())
    if media_type != "multipart/form-data":
        raise HTTPException(415, say("send application/json, or multipart/form-data with the files"))
    async with request.form(max_files=MOST_FILES) as form:
        return await _from_form(form)


def _limited_to(most_bytes: int, request: Request) -> Request:
    """Return the same request, which answers 413 as soon as its body is known to be longer than this."""
    megabytes = Figure(f"{most_bytes / 10**6:g}")
    too_large = HTTPException(413, say("the upload is over the limit of {megabytes} MB", megabytes=megabytes))
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    bytes_received = 0

    async def receive_and_count() -> AsgiEvent:
        nonlocal bytes_received
        event = await request.receive()
        bytes_received += len(event.get("body", b""))
        if bytes_received > most_bytes:
            raise too_large
        return event

    return Request(request.scope, receive_and_count)


def _from_json_body(body: bytes) -> Submission:
    fields = from_json(_THE_REQUEST, body)
    case = fields.pop("case", None)
    files = {} if case is None else {"case.json": json.dumps(case, default=as_text).encode()}
    return Submission(fields, files)


async def _from_form(form: FormData) -> Submission:
    fields: dict[str, Any] = {}
    files: dict[str, bytes] = {}
    for key, value in form.multi_items():
        if not isinstance(value, str):
            name = _checked_path(value.filename or key)
            if key == "against":
                name = STATEMENT_PREFIX + name
            if name in files:
                raise _sent_twice(name)
            files[name] = await value.read()
        elif value not in _BLANK_VALUES:
            if key in ("files", "against"):
                cause = reworded(
                    say("is text, not a file; with curl, write -F {field}=@PATH", field=key),
                    on_page=say("is text, not a file; attach a file as {field}", field=key),
                )
                raise InputError(placed(key, cause))
            if key in fields:
                raise _sent_twice(key)
            fields[key] = from_json(key, value.encode()) if key == "settings" else value
    return Submission(fields, files)


def _sent_twice(name: str) -> InputError:
    return InputError(say("{name} is there twice", name=shown(name)))


def _checked_path(sent: str) -> str:
    """Return a file's name with its folders, by which a batch tells its cases apart. It never reaches the disk."""
    path = PureWindowsPath(sent)
    parts = path.parts[1:] if path.anchor else path.parts
    name = "/".join(part for part in parts if part.strip(".")).removeprefix(STATEMENT_PREFIX)
    if not path.name.strip(".") or not name.isprintable() or len(path.name) > LONGEST_NAME or len(name) > LONGEST_PATH:
        raise InputError(say("{name} is not the name of a file", name=shown(sent)))
    return name


def order_of(submission: Submission, most_seconds: float) -> tuple[RunOrder, Files]:
    """Check a submission, and return its order and the files of its run.

    Every default is filled in, so that a stored run means the same to a later release.
    """
    try:
        order = Order.model_validate(json.loads(json.dumps(submission.fields, default=as_text)))
    except ValidationError as error:
        raise InputError(validation_faults(error.errors())) from None
    statement = {name: data for name, data in submission.files.items() if name.startswith(STATEMENT_PREFIX)}
    files = {name: data for name, data in submission.files.items() if name not in statement}
    title = order.example or _title_of(files)
    statement = _without_folders(statement, STATEMENT_PREFIX)
    if order.task != "batch":
        files = _without_folders(files)
    _check_inputs(order, files, statement)
    _check_fields(order, most_seconds)
    if order.example:
        files = EXAMPLES[order.example]()
    fields: dict[str, Any] = order.model_dump() | {"name": order.name or "", "title": title}
    if order.time_limit is None:
        fields["time_limit"] = min(DEFAULT_TIME_LIMIT, most_seconds)
    return RunOrder(**fields), files | statement


def _title_of(files: Files) -> str:
    """Return the name of the only file, or else of the one folder that they are all in, or else nothing."""
    paths = [PurePosixPath(name) for name in files]
    if len(paths) == 1:
        return paths[0].name
    folders = {path.parent.name for path in paths}
    return folders.pop() if len(folders) == 1 else ""


def _without_folders(files: Files, prefix: str = "") -> dict[str, bytes]:
    """Return the files by their bare names, after the prefix. Two with one name are refused."""
    renamed: dict[str, bytes] = {}
    for path, data in files.items():
        name = prefix + PurePosixPath(path).name
        if renamed.setdefault(name, data) is not data:
            raise _sent_twice(name)
    return renamed


def _check_inputs(order: Order, files: Files, statement: Files) -> None:
    """Refuse an order that does not have the inputs which its task needs."""
    if statement and order.task != "settle":
        raise InputError(placed(field_named("against"), say("is for the task {task}", task="settle")))
    if order.task == "verify" and len(files) != 1:
        raise InputError(placed(FILES_FIELD, say("must be one dossier, for the task verify")))
    if order.task == "explain" and not order.unit:
        raise InputError(placed(reworded("unit", on_page=say("«Unit»")), say("is needed for the task explain")))
    if bool(files) == bool(order.example):
        raise InputError(say('give either a case, as "case" or as files, or an "example"'))
    if order.example and order.example.startswith("settlement") != (order.task == "settle"):
        cause = say("the example {example} is not one to {task}", example=order.example, task=order.task)
        raise InputError(placed(TASK_FIELD, cause))


def _check_fields(order: Order, most_seconds: float) -> None:
    """Refuse too long a time limit, a name that cannot be shown, and a field that is for another task."""
    if order.time_limit is not None and order.time_limit > most_seconds:
        cause = say("this service allows {seconds} seconds at most", seconds=Figure(f"{most_seconds:g}"))
        raise InputError(placed("time_limit", cause))
    if order.name and not order.name.isprintable():
        raise InputError(placed(say_in("field of a request", "name"), say("has control characters")))
    for key, task in TASK_OF_FIELD.items():
        if order.task != task and getattr(order, key) != Order.model_fields[key].default:
            raise InputError(placed(field_named(key), say("is for the task {task}", task=task)))


def validation_faults(errors: Iterable[Mapping[str, Any]]) -> Message:
    """Return pydantic's errors as a message with a line for each, which names its field."""
    lines = []
    for error in errors:
        key = shown_unquoted(str(error["loc"][-1])) if error["loc"] else _THE_REQUEST
        if error["type"] == "extra_forbidden":
            advice = suggestion(key, [*Order.model_fields, "case"])
            lines.append(placed(key, say("is not a known field; {advice}", advice=advice)))
        else:
            lines.append(placed(field_named(key), _pydantic_cause(error)))
    return joined(lines, "\n")


def _pydantic_cause(error: Mapping[str, Any]) -> Message:
    """Return pydantic's own words, as a message to translate if they are of a fault that the page's form can have."""
    limits = error.get("ctx", {})
    translatable = (
        say("Input should be a valid integer, unable to parse string as an integer"),
        say("Input should be greater than or equal to {least}", least=limits.get("ge")),
        say("String should have at most {most} characters", most=limits.get("max_length")),
    )
    return next((message for message in translatable if message == error["msg"]), verbatim(error["msg"]))
