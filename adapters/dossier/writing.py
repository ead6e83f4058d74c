"""Write an audit's dossier: its inputs, rules, results and certificates, in a zip with a manifest of hashes."""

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
from .formats import CURRENT_FORMAT
from .kinds import kind_of

README = """An audit dossier written by Escalera. `escalera verify THIS.zip` checks it with no solver.

manifest.json  the format, the versions used and the SHA-256 of every other file
inputs/        the case, byte for byte
options.json   settings that were given on the command line, if any
rules.json     the rule set that was applied
results.json   the verdict, the costs, and the awards by period, unit and block
optima.json    the awards of each optimum, and the certificate that nothing is cheaper
models/        an auction's reference models as free MPS, for another solver. `verify` does not read
               them. Solve with a relative gap of zero; the first line gives the objective's unit

To make the report again, unzip the dossier and run this in its folder:

{command}
"""


def write_dossier(audit: Audit, inputs: Mapping[str, bytes], options: Mapping[str, Any] | None = None) -> bytes:
    """Return the zip from which `verify` checks this audit. Finding its certificates may take a solver.

    `inputs` are the case's files by name, and `options` the settings that were given besides them.
    """
    inputs = {name: data for name, data in inputs.items() if data}
    kind = kind_of(audit.rules)
    certification = market_of(audit.case).certify(audit)

    readme = README.format(command=_audit_command(inputs, options or {}))
    files = {"README.txt": readme.encode(errors="replace")}
    for name, data in inputs.items():
        files[members.INPUTS + name] = data
    if options:
        files[members.OPTIONS] = _encoded(options, indent=1)
    files[members.RULES] = _encoded(members.rules_json(audit.rules, kind.keys), indent=1)
    files[members.RESULTS] = _encoded(members.results_json(audit.record, audit.rules, kind.keys))
    files[members.OPTIMA] = _encoded(kind.certified_optima_json(certification))
    for name, mps in certification.models.items():
        files[members.model_member(name)] = mps.encode()
    return zipped({members.MANIFEST: _manifest(files), **files})


def _manifest(files: Mapping[str, bytes]) -> bytes:
    """Return manifest.json: the format, the versions of the software, and the hash of each of these files."""
    versions = {package: version(package) for package in ("escalera", "pyomo", "highspy", "ortools")}
    manifest = {
        "format": CURRENT_FORMAT.number,
        "versions": versions | {"python": platform.python_version()},
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return _encoded(manifest, indent=1)


def _audit_command(inputs: Mapping[str, bytes], options: Mapping[str, Any]) -> str:
    """Return the shell command that makes the report again from the unzipped dossier.

    A lone file, such as a workbook, is named: in a folder, only files with the names of tables are read.
    """
    case_path = members.INPUTS + next(iter(inputs)) if len(inputs) == 1 else "inputs"
    words = ["escalera", "audit", case_path]
    for key, value in members.options_as_settings(options).items():
        words += ["--set", f"{key}={value}"]
    return shlex.join([*words, "--html", "report.html"])


def _encoded(document: Any, indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent).encode() + b"\n"
