"""Which tables and settings a case may have. All of it follows from what the case's rule set has.

>>> from escalera.models.rules import RPAS_2012, SRAD_2023
>>> required_tables(RPAS_2012.has)
('offers', 'requirement')
>>> refused_settings(SRAD_2023.has)
['currency', 'timezone', 'listed', 'anonymous']
"""

from ...models.rules import Provisions

_COMMON_TABLES = ("offers", "units", "awards", "prices")
_PERIOD_TABLES = ("requirement", "limits")
_ACTIVATION_TABLES = ("activations", "energy_limits", "barred", "day_ahead")
TABLES = (*_COMMON_TABLES, *_PERIOD_TABLES, "zones", *_ACTIVATION_TABLES)
"""Every table that some case may have."""

_AUCTION_RULES = ("edition", "tolerance", "min_block_mw", "min_offer_mw", "max_blocks", "max_indivisible_mw")
_PROCEDURE_READINGS = ("iterations", "withdraw", "stop_at")
"""The choices that a legal procedure leaves open."""
_AUCTION_DESIGN = (
    "pricing",
    "objective",
    "may_buy_less",
    "step_mw",
    "tolerance_below",
    "tolerance_above",
    "max_indivisible_blocks",
)
"""What a legal procedure fixes, and a case that follows none may choose."""
_ACTIVATION_RULES = ("edition", "update_minutes", "at_end")


def allowed_tables(has: Provisions) -> tuple[str, ...]:
    """Return the names of the tables that a case may have, in the order in which messages list them."""
    tables: list[str] = [*_COMMON_TABLES]
    if has.periods:
        tables += _PERIOD_TABLES
    if has.zones:
        tables.append("zones")
    if has.activations:
        tables += _ACTIVATION_TABLES
    return tuple(tables)


def required_tables(has: Provisions) -> tuple[str, ...]:
    """Return the names of the tables that a case must have. The setting `requirement_mw` can replace `requirement`."""
    if has.activations:
        return "offers", "activations"
    if has.periods:
        return "offers", "requirement"
    return ("offers",)


def refused_settings(has: Provisions) -> list[str]:
    """Return the keys at the top of case.toml that mean nothing under this rule set, and so are faults."""
    is_taken = {
        "hours": not has.periods or not has.legal_procedure,
        "requirement_mw": not has.activations,
        "currency": has.own_currency,
        # A case that may be in another currency may be in another country.
        "timezone": has.own_currency,
        "listed": not has.legal_procedure,
        "anonymous": not has.legal_procedure,
    }
    return [key for key, taken in is_taken.items() if not taken]


def allowed_rule_keys(has: Provisions) -> tuple[str, ...]:
    """Return the keys that a case may set under `[rules]`."""
    if has.activations:
        return _ACTIVATION_RULES
    if has.legal_procedure:
        return _AUCTION_RULES + _PROCEDURE_READINGS
    return _AUCTION_RULES + _AUCTION_DESIGN
