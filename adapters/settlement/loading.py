"""From files, DataFrames and clearing results to what a settlement is given."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...models.messages import say, some
from ...settlement.inputs import rows
from ...settlement.inputs.given import Inputs, Programmes, Terms
from ...settlement.inputs.series import Series
from ..operators import liquicomun
from ..tables.bundles import Layout, gather, opened_up
from ..tables.cells import shown
from ..tables.faults import Faults, strangers_named
from ..tables.files import input_paths, read_file, read_inputs, start_of
from ..tables.frames import from_json
from ..tables.settings import Settings
from ..tables.table import Table
from . import published, series
from .records import read_rows
from .results import is_result, result_tables
from .specs import SPECS
from .terms import read_terms

SETTLEMENT = Layout("settlement", (*SPECS, "programmes", "measures", "consumption", "telemetry"), json_prefix="result")
BALANCING = "rr", "tertiary", "tertiary_hourly", "secondary", "srad_orders", "exchanges"


def settlement_paths(path: Path) -> list[Path]:
    """The files that are read, which no output may replace."""
    return input_paths(path, SETTLEMENT) + _beside(path)


def _beside(path: Path) -> list[Path]:
    """A folder's results and published prices."""
    folder = path.parent if SETTLEMENT.file_role(path.name) == SETTLEMENT.settings else path
    others = (one for one in sorted(folder.glob("*")) if one.is_file() and not SETTLEMENT.file_role(one.name))
    return [one for one in others if is_result(one.name) or published.is_published(one.name, start_of(one))]


def settlement_files(path: Path) -> dict[str, bytes]:
    beside = _beside(path)
    files = read_inputs(path, SETTLEMENT) if input_paths(path, SETTLEMENT) or not beside else {}
    return files | {one.name: read_file(one) for one in beside if one != path}


def from_files(
    files: Mapping[str, bytes],
    results: Mapping[str, Mapping[str, Any]],
    options: Mapping[str, Any],
    *,
    with_balances: bool = False,
) -> Inputs:
    """With balances, a prdvdatos file stands in for the system's balancing energy, if no table gives that."""
    faults = Faults()
    sources, files = published.set_apart(files if all(map(liquicomun.is_zip, files)) else opened_up(files), faults)
    own = {name: from_json(name, data) for name, data in files.items() if is_result(name)}
    others = {name: data for name, data in files.items() if name not in own}
    given, tables = gather(others, SETTLEMENT, faults)
    settings = (given or Settings("settlement.toml")).under(options)
    alone = with_balances and not (tables.keys() & BALANCING or own)
    if balances := published.balances(sources, faults) if alone else []:
        days = [row.span.day for row in balances]
        if settings.values.get("date") is None:
            settings = settings.under({"date": min(days), "last_date": settings.values.get("last_date") or max(days)})
        if unread := [
            *(table.name for table in tables.values()),
            *sorted({one.kind for one in sources} - {"prdvdatos"}),
        ]:
            faults.warn("", say("files that are not read: {names}", names=some(unread, 20)))
        return replace(assemble(settings, {}, {}, faults), balances=balances)
    return assemble(settings, tables, own | dict(results), faults, sources)


def assemble(
    settings: Settings,
    tables: Mapping[str, Table],
    results: Mapping[str, Mapping[str, Any]],
    faults: Faults,
    prices: Sequence[published.Source] = (),
) -> Inputs:
    terms = read_terms(settings, faults)
    sources = defaultdict(list, {name: [table] for name, table in tables.items()})
    for name, result in results.items():
        for role, table in result_tables(name, result, faults):
            sources[role].append(table)
    short: dict[str, Any] = {name: read_rows(spec, sources[name], terms, faults) for name, spec in SPECS.items()}
    empty = [name for name in tables if short.get(name) == []]
    runs = published.fill(short, prices, terms, faults) if prices else set()
    _respell(short, faults)
    _check_names(settings, terms, short["units"], faults)
    faults.raise_any()

    kinds = {award.unit: rows.UnitKind.DEMAND for award in short["srad_awards"]}
    kinds |= {unit.unit: unit.kind for unit in short["units"] if unit.kind}
    consumers = {unit for unit, kind in kinds.items() if kind in rows.CONSUMING}
    long: dict[str, Any] = {"programmes": Programmes(), "measures": Series(), "consumption": {}, "telemetry": {}}
    readers: dict[str, Callable[[Table, Terms, Faults], Any]] = {
        "programmes": partial(series.read_programmes, consumers),
        "measures": partial(series.read_measures, consumers),
        "consumption": series.read_consumption,
        "telemetry": series.read_telemetry,
    }
    long |= {name: read(tables[name], terms, faults) for name, read in readers.items() if name in tables}
    known = {*kinds, *(unit.unit for unit in short["units"])}
    named = {unit.casefold(): unit for unit in known}
    for name in ("programmes", "measures", "telemetry"):
        for unit in long[name].phfc if name == "programmes" else long[name]:
            if unit not in known and unit.casefold() in named:
                faults.add(tables[name].name, f"has {unit} where other tables have {named[unit.casefold()]}; use one")
    faults.raise_any()
    _name_strangers(tables, short, long, faults)
    for name, table in tables.items():
        if name in empty or long.get(name) in ({}, Programmes()):
            faults.warn(table.name, say("has nothing to settle"))
    return Inputs(terms=terms, warnings=faults.warnings, runs=runs, **long, **short)


def _name_strangers(
    tables: Mapping[str, Table], short: Mapping[str, Any], long: Mapping[str, Any], faults: Faults
) -> None:
    """These tables only serve others, so a unit that no other knows is most likely misspelt."""
    named = {name: {row.unit for row in rows if getattr(row, "unit", None)} for name, rows in short.items()}
    named |= {
        "programmes": set().union(*vars(long["programmes"]).values()),
        "measures": set(long["measures"]),
        "telemetry": set(long["telemetry"]),
        "consumption": set().union(*long["consumption"].values()),
    }
    for name in ("programmes", "measures", "consumption", "telemetry", "rpas_provided", "complex_offers"):
        others = set[str]().union(*(units for other, units in named.items() if other != name))
        if strangers := sorted(named[name] - others):
            faults.warn(tables[name].name, strangers_named(strangers, others))


def _respell(short: dict[str, Any], faults: Faults) -> None:
    """A zone or a unit that differs only by case from one of `units` is that one."""
    units = short["units"]
    exact = {unit.unit for unit in units} | {unit.brp for unit in units}
    known = {
        name.casefold(): name
        for name in (*reversed([unit.zone for unit in units if unit.zone]), *(unit.unit for unit in units))
    }
    zones = {unit.zone for unit in units} | {unit.unit for unit in units}
    for table, own in short.items():
        for field in (field for field in ("unit", "zone") if own and field in own[0]._fields):
            names = {getattr(row, field) for row in own} - exact - {None}
            spelt = {name: known[name.casefold()] for name in sorted(names) if known.get(name.casefold(), name) != name}
            for name, meant in spelt.items():
                faults.warn(table, say("{found} is read as {name}", found=shown(name), name=shown(meant)))
            own[:] = (
                [row._replace(**{field: spelt[name]}) if (name := getattr(row, field)) in spelt else row for row in own]
                if spelt
                else own
            )
            if (
                field == "zone"
                and any(unit.zone for unit in units)
                and (strangers := sorted(names - zones - spelt.keys()))
            ):
                faults.warn(table, say("no unit is in these zones: {names}", names=some([*map(shown, strangers)], 5)))


def _check_names(settings: Settings, terms: Terms, units: Sequence[rows.Unit], faults: Faults) -> None:
    brps, kinds = {unit.brp for unit in units}, {unit.unit: unit.kind for unit in units}
    for unit in (unit for unit in units if unit.zone):
        if unit.zone in brps or kinds.get(unit.zone or "", rows.UnitKind.ZONE) is not rows.UnitKind.ZONE:
            faults.add(f"{unit.place}, zone", f"{unit.zone} is the name of a BRP or a unit too; a zone needs its own")
    for brp in (brp for brp in terms.itemised_brps if brp not in brps):
        faults.add(settings.place("itemised_brps"), f"{brp} is not the brp of any unit")
