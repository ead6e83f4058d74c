"""The audit of one case. It takes and gives bytes, so the machine that runs it needs no access to the files."""

import hashlib
import json
import re
import threading
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...auditing.report import audit_by
from ...models.errors import InputError, SolverError
from ...solvers.clock import Clock
from ..cases.loading import case_from_files
from ..language import Code, Language
from ..reports.audit import audit_page
from ..worker import OVERRUN_SECONDS, Worker

_own = threading.local()


class Terms(NamedTuple):
    options: Mapping[str, str]
    lang: Code
    time_limit: float


class Audited(NamedTuple):
    digest: dict[str, Any]
    """What the summary needs. Amounts are text, so that they stay exact."""
    files: Mapping[str, bytes]
    """By their endings."""


def stem_of(place: str) -> str:
    """Of a case's files among the summary's."""
    title = re.sub(r"[^A-Za-z0-9]+", "-", place.rpartition("/")[2])[:60].strip("-") or "case"
    return f"cases/{title}-{hashlib.sha256(place.encode()).hexdigest()[:10]}"


def failed(error: Exception) -> Audited:
    return Audited({"verdict": "unreadable" if isinstance(error, InputError) else "failed", "error": str(error)}, {})


def audit_apart(name: str, files: Mapping[str, bytes], terms: Terms) -> Audited:
    """In a process that this thread keeps, whether the thread is ours or a Dask worker's."""
    worker = vars(_own).setdefault("worker", Worker())
    try:
        audited: Audited = worker.call(audit_case, name, files, terms, seconds=terms.time_limit + OVERRUN_SECONDS)
    except (InputError, SolverError) as error:
        return failed(error)
    return audited


def audit_case(name: str, files: Mapping[str, bytes], terms: Terms) -> Audited:
    report = audit_by(Clock(terms.time_limit), case_from_files(files, terms.options))
    audit = report._document
    costs = audit.get("total_costs") or audit["costs"]
    figures = {
        "hours": audit.get("hours"),
        "under_floor_mw": audit.get("under_floor_mw"),
        "avoidable_mw": audit.get("avoidable_mw"),
        "bid_cost": costs["bid"]["audited"],
        "bid_loss": costs["bid"]["selection_gap"],
        "payment": costs["payment"]["audited"],
        "payment_loss": costs["payment"]["selection_gap"],
        **{f"{cost}_{gap}": costs[cost][gap] for cost in costs for gap in ("choice_gap", "excess_gap")},
    }
    competition = {"periods": ()} if "by_prices" in audit or not audit.get("competition") else audit["competition"]
    digest = {
        **{key: audit[key] for key in ("date", "market", "verdict", "proved", "source")},
        **{key: None if figure is None else str(figure) for key, figure in figures.items()},
        "may_buy_less": report._case.call.rules.may_buy_less,
        "upper_bound": "by_prices" in audit,
        "currency": report._case.call.rules.currency,
        "short_periods": sum(bool(period.get("short")) for period in audit["periods"]),
        "passed_over": Counter(block["unit"] for block in audit["blocks"] if block["under_marginal"]),
        "prices_set": Counter(unit for period in competition["periods"] for unit in period["price_setters"]),
    }
    page = audit_page(report, name, Language(terms.lang))
    return Audited(digest, {"json": json.dumps(report.to_dict(), allow_nan=False).encode(), "html": page})
