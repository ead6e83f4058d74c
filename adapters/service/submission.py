"""From the body of POST /v1/runs to an order and its files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from fastapi import HTTPException, Request
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.types import Message

from ...models.errors import InputError, suggestion
from ...solvers.clock import DEFAULT_TIME_LIMIT
from ..examples import EXAMPLES
from ..tables import cells
from ..tables.cells import as_text, shown
from ..tables.frames import from_json
from .messages import Order
from .tasks import AGAINST

Fields = dict[str, Any]
Files = dict[str, bytes]

ONLY_FOR = dict.fromkeys(("method", "objective", "volume"), "clear") | dict.fromkeys(
    ("unit", "period", "block"), "explain"
)
MOST_FILES = 10_000


def request_body() -> dict[str, Any]:
    """For the OpenAPI document. FastAPI cannot describe one route with two kinds of body by itself."""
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


async def received(request: Request, most_bytes: int) -> tuple[Fields, Files]:
    too_large = HTTPException(413, f"the upload is over the limit of {most_bytes / 10**6:g} MB")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    size = 0

    async def counted() -> Message:
        nonlocal size
        message = await request.receive()
        if (size := size + len(message.get("body", b""))) > most_bytes:
            raise too_large
        return message

    limited, kind = Request(request.scope, counted), request.headers.get("content-type", "").partition(";")[0]
    if kind.strip().lower() == "application/json":
        return await run_in_threadpool(_from_json, await limited.body())
    if kind.strip().lower() != "multipart/form-data":
        raise HTTPException(415, "send application/json, or multipart/form-data with the files")
    fields: Fields = {}
    files: Files = {}
    async with limited.form(max_files=MOST_FILES) as form:
        for key, value in form.multi_items():
            if value in ("", "None", "null"):  # A generated client's way to say none.
                continue
            if isinstance(value, str) and key in ("files", "against"):
                raise InputError(f"{key}: is text, not a file; with curl, write -F {key}=@PATH")
            name = key if isinstance(value, str) else AGAINST * (key == "against") + _file_name(value.filename or key)
            if name in (fields if isinstance(value, str) else files):
                raise InputError(f"{shown(name)} is there twice")
            if isinstance(value, str):
                fields[name] = from_json(key, value.encode()) if key == "settings" else value
            else:
                files[name] = await value.read()
    return fields, files


def _from_json(body: bytes) -> tuple[Fields, Files]:
    fields = from_json("the request", body)
    case = fields.pop("case", None)
    return fields, {} if case is None else {"case.json": json.dumps(case, default=as_text).encode()}


def _file_name(sent: str) -> str:
    """With its folders, by which a batch tells its cases apart. It never reaches the disk."""
    path = PureWindowsPath(sent)
    name = "/".join(part for part in path.parts[bool(path.anchor) :] if part.strip(".")).removeprefix(AGAINST)
    if not path.name.strip(".") or not name.isprintable() or len(path.name) > cells.LONGEST_NAME or len(name) > 1000:
        raise InputError(f"{shown(sent)} is not the name of a file")
    return name


def ordered(fields: Fields, files: Files, most_seconds: float) -> tuple[dict[str, Any], Files]:
    """With every default filled in, so that a stored run means the same to a later release."""
    try:
        order = Order.model_validate(json.loads(json.dumps(fields, default=as_text)))
    except ValidationError as error:
        raise InputError(explained(error.errors())) from None
    statements = _bare({name: data for name, data in files.items() if name.startswith(AGAINST)}, AGAINST)
    files = {name: data for name, data in files.items() if not name.startswith(AGAINST)}
    folders = {name.rpartition("/")[0].rpartition("/")[2] for name in files}
    label = order.example or (
        min(files).rpartition("/")[2] if len(files) == 1 else folders.pop() if len(folders) == 1 else ""
    )
    files = files if order.task == "batch" else _bare(files)
    if statements and order.task != "settle":
        raise InputError("against: is for the task settle")
    if order.task == "verify" and len(files) != 1:
        raise InputError("files: must be one dossier, for the task verify")
    if order.task == "explain" and not order.unit:
        raise InputError("unit: is needed for the task explain")
    if bool(files) == bool(order.example):
        raise InputError('give either a case, as "case" or as files, or an "example"')
    if order.example and order.example.startswith("settlement") != (order.task == "settle"):
        raise InputError(f"task: the example {order.example} is not one to {order.task}")
    if order.time_limit is not None and order.time_limit > most_seconds:
        raise InputError(f"time_limit: this service allows {most_seconds:g} seconds at most")
    if order.name and not order.name.isprintable():
        raise InputError("name: has control characters")
    for key, task in ONLY_FOR.items():
        if order.task != task and getattr(order, key) != Order.model_fields[key].default:
            raise InputError(f"{key}: is for the task {task}")
    seconds = min(DEFAULT_TIME_LIMIT, most_seconds) if order.time_limit is None else order.time_limit
    files = EXAMPLES[order.example]() if order.example else files
    return order.model_dump() | {"time_limit": seconds, "title": label}, files | statements


def _bare(files: Files, prefix: str = "") -> Files:
    bare: Files = {}
    for name, data in files.items():
        if bare.setdefault(own := prefix + name.rpartition("/")[2], data) is not data:
            raise InputError(f"{shown(own)} is there twice")
    return bare


def explained(errors: Iterable[Mapping[str, Any]]) -> str:
    lines = []
    for error in errors:
        key = shown(str(error["loc"][-1]))[1:-1] if error["loc"] else "the request"
        unknown = f"is not a known field; {suggestion(key, [*Order.model_fields, 'case'])}"
        lines.append(f"{key}: {unknown if error['type'] == 'extra_forbidden' else error['msg']}")
    return "\n".join(lines)
