"""Put a case together: check that it has the tables that its rule set takes, and hand them to the right reader."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ...models.case import Case
from ...models.messages import say
from ...models.offers import Call
from ...models.rules import Rules
from ..tables.faults import Faults
from ..tables.labels import LONG_DAY, RepeatedHourWithoutDate
from ..tables.settings import Settings
from ..tables.table import Table
from .auction import read_auction
from .contents import allowed_tables, refused_settings, required_tables
from .periods import DateFoundInRows
from .settings import read_settings
from .tertiary import read_tertiary_day
from .units import read_units


def assemble(
    settings: Settings, tables: Mapping[str, Table], faults: Faults, suffix: str = "", *, reads_zones: bool = True
) -> Case:
    """Return the case that the settings and tables make, or raise `InputError` with the faults that were found.

    `suffix` is added to the name of a table that is missing: ".csv" where the tables came as files. Without
    `reads_zones`, the table of zones and every column of zones are left unread.

    The rows of a case with no date may show which day it is of, or that its day has 25 hours. That changes how every
    period is read, so the tables are then read again.
    """
    call, requirement_mw = read_settings(settings, faults)
    if not reads_zones:
        call = replace(call, rules=replace(call.rules, has=replace(call.rules.has, zones=False)))
        tables = {name: table for name, table in tables.items() if name != "zones"}
    _check_tables(call.rules, tables, requirement_mw, faults, suffix)
    if requirement_mw is not None and "requirement" in tables and _takes_either_requirement(call.rules):
        cause = say("is given as well as {table}; keep one", table=tables["requirement"].name)
        faults.add(settings.place("requirement_mw"), cause)
    faults.raise_any()
    if "units" in tables:
        call = replace(call, units=read_units(tables["units"], call, faults))
    while True:
        # An attempt that is given up must leave none of its faults behind.
        attempt_faults = replace(faults, errors=[*faults.errors], warnings=[*faults.warnings])
        try:
            return _read_tables(call, requirement_mw, tables, attempt_faults)
        except RepeatedHourWithoutDate:
            call = replace(call, clock_day=LONG_DAY)
        except DateFoundInRows as dated:
            call = replace(call, day=dated.day)
            faults.warn("", say("the case has no date, so it takes that of its rows, {day}", day=dated.day))


def _read_tables(call: Call, requirement_mw: Decimal | None, tables: Mapping[str, Table], faults: Faults) -> Case:
    """Choose the reader for the kind of case, and return what it reads."""
    if call.rules.has.activations:
        return read_tertiary_day(call, tables, faults)
    return read_auction(call, requirement_mw, tables, faults)


def _check_tables(
    rules: Rules, tables: Mapping[str, Table], requirement_mw: Decimal | None, faults: Faults, suffix: str
) -> None:
    """Add a fault for each table that the rule set needs and is not given, and for each that it has no use for."""
    for name in required_tables(rules.has):
        given_as_setting = name == "requirement" and requirement_mw is not None
        if name not in tables and not given_as_setting:
            faults.add(name + suffix, say("is missing; {market} cannot be cleared without it", market=rules.title))
    allowed = allowed_tables(rules.has)
    for name, table in tables.items():
        if name not in allowed:
            cause = say("is not for {market}, which has: {tables}", market=rules.title, tables=", ".join(allowed))
            faults.add(table.name, cause)


def _takes_either_requirement(rules: Rules) -> bool:
    """Return whether the requirement may be given as a table, and also may be given as a setting."""
    return "requirement" in allowed_tables(rules.has) and "requirement_mw" not in refused_settings(rules.has)
