"""Write an audit's dossier."""

import hashlib
import json
import platform
import shlex
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from ...auditing.audit import Audit
from ...auditing.markets import market_of
from ..tables.archives import zipped
from . import members
from .solved import certified

README = """An audit dossier written by Escalera. `escalera verify THIS.zip` checks it with no solver.

manifest.json  the format, the versions used and the SHA-256 of every other file
inputs/        the case, byte for byte
options.json   settings that were given on the command line, if any
rules.json     the rule set that was applied
results.json   the verdict, the costs, and the awards by period, unit and block
optima.json    the awards of each optimum, and the certificate that nothing is cheaper
models/        an auction's unreduced models as free MPS, for another solver. `verify` does not read
               them. Solve with a relative gap of zero; the first line gives the objective's unit

To make the report again, unzip the dossier and run this in its folder:

{command}
"""


def dossier(audit: Audit, inputs: Mapping[str, bytes], options: Mapping[str, Any] | None = None) -> bytes:
    """The zip from which `verify` checks this audit of these inputs."""
    inputs = {name: data for name, data in inputs.items() if data}
    certification = market_of(audit.case).certify(audit)
    files = {
        "README.txt": README.format(command=_command(inputs, options or {})).encode(errors="replace"),
        **{members.INPUTS + name: data for name, data in inputs.items()},
        **({members.OPTIONS: _json(options, 1)} if options else {}),
        members.RULES: _json(members.rules_record(audit.rules), 1),
        members.RESULTS: _json(members.results(audit.record, audit.rules)),
        members.OPTIMA: _json(certified(certification)),
        **{members.MODELS.format(name): text.encode() for name, text in certification.models.items()},
    }
    versions = {name: version(name) for name in ("escalera", "pyomo", "highspy", "ortools")}
    manifest = {
        "format": members.FORMAT,
        "versions": versions | {"python": platform.python_version()},
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return zipped({members.MANIFEST: _json(manifest, 1), **files})


def _command(inputs: Mapping[str, bytes], options: Mapping[str, Any]) -> str:
    """A lone file, such as a workbook, is named: in a folder, only files with the names of tables are read."""
    words = ["escalera", "audit", members.INPUTS + next(iter(inputs)) if len(inputs) == 1 else "inputs"]
    for key, value in members.settings(options).items():
        words += ["--set", f"{key}={value}"]
    return shlex.join([*words, "--html", "report.html"])


def _json(document: Any, indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent).encode() + b"\n"
