"""Write an audit's dossier: a zip from which anyone can check it again. docs/audit.md describes the format.

It holds no prose about the case, so that `verify` can work out again everything that it says.
"""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import fields
from importlib.metadata import version
from typing import Any

from escalera.adapters.reading.archives import zipped
from escalera.auditing import certificate
from escalera.auditing.report import AuctionReport
from escalera.models.records import plain
from escalera.models.rules import Rules
from escalera.solvers.result import award_records

FORMAT = 1
MANIFEST, INPUTS, RULES, RESULTS, OPTIMA = "manifest.json", "inputs/", "rules.json", "results.json", "optima.json"
OPTIONS = "options.json"
RESULT_KEYS = ("market", "source", "verdict", "proved", "hours", "costs", "total_costs", "optima")
RESULT_TABLES = ("periods", "units", "blocks")
NOT_RULES = ("text", "in_force", "articles", "update_minutes", "at_end")

README = b"""An audit dossier written by Escalera. `escalera verify THIS.zip` checks it with no solver.

manifest.json  the format, the versions used and the SHA-256 of every other file
inputs/        the case, byte for byte; `escalera audit inputs` writes its report again
options.json   settings that were given on the command line, if any
rules.json     the rule set that was applied
results.json   the verdict, the costs, and the awards by period, unit and block
optima.json    the awards of each optimum, and the prices that give an exact lower bound
models/        the unreduced models as free MPS. Solve them with a relative gap of zero;
               the first line of each gives the unit of its objective
"""


def dossier(report: AuctionReport, inputs: Mapping[str, bytes], options: Mapping[str, Any] | None = None) -> bytes:
    review, evidence = report._review, report._evidence
    multipliers = certificate.find_multipliers(review, evidence)
    optima = {
        "awards": {str(aim): award_records(review.auction, proof.allocation) for aim, proof in evidence.proofs.items()},
        "multipliers": {
            volume: {t.period: str(p) for t, p in prices.items()} for volume, prices in multipliers.items()
        },
    }
    files = {
        "README.txt": README,
        **{INPUTS + name: data for name, data in inputs.items() if data},
        **({OPTIONS: _json(options, 1)} if options else {}),
        RULES: _json(rules_record(review.auction.rules), 1),
        RESULTS: _json(results(report._document)),
        OPTIMA: _json(plain(optima)),
        **model_files(report),
    }
    versions = {name: version(name) for name in ("escalera", "pyomo", "highspy", "ortools")}
    manifest = {
        "format": FORMAT,
        "versions": versions | {"python": platform.python_version()},
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    return zipped({MANIFEST: _json(manifest, 1), **files})


def model_files(report: AuctionReport) -> dict[str, bytes]:
    return {f"models/{name}.mps": text.encode() for name, text in certificate.models(report._review, report._evidence)}


def rules_record(rules: Rules) -> dict[str, Any]:
    values = {field.name: getattr(rules, field.name) for field in fields(rules) if field.name not in NOT_RULES}
    values |= {"tolerance": rules.tolerance_below} if rules.prescribed else {}
    return {name: value if isinstance(value, int | None) else str(value) for name, value in values.items()}


def results(document: Mapping[str, Any]) -> dict[str, Any]:
    def figures(value: Any) -> Any:
        if isinstance(value, list):
            return [{key: cell for key, cell in row.items() if key not in ("message", "article")} for row in value]
        return value

    return {key: plain(figures(document[key])) for key in RESULT_KEYS + RESULT_TABLES}


def _json(document: Any, indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent).encode() + b"\n"
