"""Clear Spain's reserve auctions exactly, and replay the procedures that the law prescribes.

The names below are the whole public interface. The subpackages may change from one release to the next.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

_MODULES = {
    "adapters.cases.loading": ("case_from_frames", "load_case"),
    "ledgers": ("Ledger", "imbalance_prices", "settle"),
    "models.case": ("Case",),
    "models.errors": ("InputError", "SolverError"),
    "reports": ("Report", "audit"),
    "results": ("Result", "Validation", "clear", "validate"),
}

if not TYPE_CHECKING:

    def __getattr__(name):
        """Import a public name when it is first used, so that a command loads only what it needs."""
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
