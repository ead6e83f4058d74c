"""Keep what an audit took from the solvers, so that its report can be made again with no solve."""

from typing import Any

from ...auditing.audit import Audit
from ...models.case import Case
from .kinds import kind_of
from .members import JsonObject


def optima_to_keep(audit: Audit) -> JsonObject:
    """Return the optima of an audit as JSON values, as a dossier holds them but with no certificates."""
    return kind_of(audit.rules).optima_json(audit)


def restore_audit(case: Case, results: Any, optima: Any) -> Audit:
    """Return the audit of a case again, from the audit's JSON and from the optima that `optima_to_keep` gave."""
    return kind_of(case.call.rules).restore(case, results, optima)
