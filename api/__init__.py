"""Clear Spain's reserve auctions exactly, and replay the procedures that the law prescribes.

The names below are the whole public interface. The subpackages may change from one release to the next.
"""

from escalera.adapters.cases.loading import case_from_frames, load_case
from escalera.ledgers import Ledger, imbalance_prices, settle
from escalera.models.case import Case
from escalera.models.errors import InputError, SolverError
from escalera.reports import Report, audit
from escalera.results import Result, Validation, clear, validate

__all__ = [
    "Case",
    "InputError",
    "Ledger",
    "Report",
    "Result",
    "SolverError",
    "Validation",
    "audit",
    "case_from_frames",
    "clear",
    "imbalance_prices",
    "load_case",
    "settle",
    "validate",
]
