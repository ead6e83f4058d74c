"""The audit of one case. It takes and gives bytes, so the machine that runs it needs no access to the files."""

import hashlib
import json
import re
import threading
from collections.abc import Mapping

from ...auditing.auction_audit import AuctionAudit
from ...auditing.audit import Audit
from ...auditing.markets import market_of
from ...models.errors import InputError, SolverError
from ...solvers.clock import Clock
from ..cases.loading import case_from_files
from ..language import Language
from ..reports.audit import audit_page
from ..worker import OVERRUN_SECONDS, Worker
from .records import BatchOptions, CaseAudit, CaseDigest

_LONGEST_TITLE = 60
_HASH_DIGITS = 10

_this_thread = threading.local()


def report_stem(case_path: str) -> str:
    """Return where a case's reports go in the output, without their endings. A hash keeps like names apart.

    >>> report_stem("2024/day one.json")[:-10]
    'cases/day-one-json-'
    """
    _, _, name = case_path.rpartition("/")
    title = re.sub(r"[^A-Za-z0-9]+", "-", name)[:_LONGEST_TITLE].strip("-") or "case"
    return f"cases/{title}-{hashlib.sha256(case_path.encode()).hexdigest()[:_HASH_DIGITS]}"


def failed_audit(error: InputError | SolverError) -> CaseAudit:
    """Return what stands in the summary for a case that this error kept from being audited."""
    verdict = "unreadable" if isinstance(error, InputError) else "failed"
    return CaseAudit(CaseDigest(verdict=verdict, error=error.message), {})


def audit_in_worker(name: str, files: Mapping[str, bytes], options: BatchOptions) -> CaseAudit:
    """Audit a case in a child process, and return a failed audit if it raises, crashes or overruns.

    The calling thread keeps that process for its next case, whether the thread is ours or a Dask worker's.
    """
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    worker: Worker = _this_thread.worker
    try:
        return worker.call(audit_case, name, files, options, seconds=options.time_limit + OVERRUN_SECONDS)
    except (InputError, SolverError) as error:
        return failed_audit(error)


def audit_case(name: str, files: Mapping[str, bytes], options: BatchOptions) -> CaseAudit:
    """Read and audit a case in this process, and return its digest with its JSON and its page."""
    case = case_from_files(files, options.settings)
    audit = market_of(case).audit(case, Clock(options.time_limit))
    reports = {
        "json": json.dumps(audit.to_json(), allow_nan=False).encode(),
        "html": audit_page(audit, name, Language(options.lang)),
    }
    return CaseAudit(_digest_of(audit), reports)


def _digest_of(audit: Audit) -> CaseDigest:
    figures = audit.digest()
    head, call = audit.record.head, audit.case.call
    return CaseDigest(
        verdict=audit.verdict,
        date=str(head.date) if head.date else None,
        market=head.market,
        proved=audit.proved,
        source=head.source,
        currency=audit.rules.currency,
        hours=figures.hours,
        under_floor_mw=figures.under_floor_mw,
        avoidable_mw=figures.avoidable_mw,
        bid_cost=figures.bid.audited,
        bid_loss=figures.bid.selection_gap,
        bid_choice_gap=figures.bid.choice_gap,
        bid_excess_gap=figures.bid.excess_gap,
        payment=figures.payment.audited,
        payment_loss=figures.payment.selection_gap,
        payment_choice_gap=figures.payment.choice_gap,
        payment_excess_gap=figures.payment.excess_gap,
        may_buy_less=audit.rules.may_buy_less,
        upper_bound=figures.by_prices,
        short_periods=figures.short_periods,
        passed_over=dict(figures.passed_over),
        prices_set=dict(figures.prices_set),
        under_minimums_mw=figures.under_minimums_mw,
        listed=call.listed,
        anonymous=call.anonymous,
        zonal_prices=isinstance(audit, AuctionAudit) and audit.case.auction.has_zonal_prices,
        assumptions=[assumption.message for assumption in audit.record.remarks.assumptions],
        warnings=len(audit.record.remarks.warnings) - len(audit.record.remarks.assumptions),
    )
