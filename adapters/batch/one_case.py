"""The audit of one case. It takes and gives bytes, so the machine that runs it needs no access to the files."""

import hashlib
import json
import re
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...auditing.markets import market_of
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
    case = case_from_files(files, terms.options)
    audit = market_of(case).audit(case, Clock(terms.time_limit))
    found, head = audit.digest(), audit.record.head
    figures = {
        "hours": found.hours,
        "under_floor_mw": found.under_floor_mw,
        "avoidable_mw": found.avoidable_mw,
        "bid_cost": found.bid.audited,
        "bid_loss": found.bid.selection_gap,
        "payment": found.payment.audited,
        "payment_loss": found.payment.selection_gap,
        "bid_choice_gap": found.bid.choice_gap,
        "bid_excess_gap": found.bid.excess_gap,
        "payment_choice_gap": found.payment.choice_gap,
        "payment_excess_gap": found.payment.excess_gap,
    }
    digest = {
        "date": head.date and str(head.date),
        "market": head.market,
        "verdict": audit.verdict,
        "proved": audit.proved,
        "source": head.source,
        **{key: None if figure is None else str(figure) for key, figure in figures.items()},
        "may_buy_less": audit.rules.may_buy_less,
        "upper_bound": found.by_prices,
        "currency": audit.rules.currency,
        "short_periods": found.short_periods,
        "passed_over": found.passed_over,
        "prices_set": found.prices_set,
    }
    page = audit_page(audit, name, Language(terms.lang))
    return Audited(digest, {"json": json.dumps(audit.to_json(), allow_nan=False).encode(), "html": page})
