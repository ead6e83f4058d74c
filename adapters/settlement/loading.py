"""Find a settlement's files, and read them, its DataFrames and its clearing results as its `Inputs`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from ...models.messages import say, some
from ...settlement.inputs.given import Inputs, Programmes, SettlementSettings
from ...settlement.inputs.rows import CONSUMING, PublishedBalance, UnitKind
from ...settlement.inputs.series import EnergySeries, Telemetry
from ..operators import liquicomun
from ..tables.bundles import InputLayout, read_bundle, with_lone_zip_unpacked
from ..tables.faults import Faults
from ..tables.files import input_paths, read_file, read_inputs, start_of
from ..tables.frames import from_json
from ..tables.settings import Settings
from ..tables.table import Table
from . import names, published, series
from .published import PriceFile
from .records import read_rows
from .results import is_result, result_tables
from .settings import read_settings
from .specs import SPECS
from .telemetry import read_telemetry

ClearingDocuments: TypeAlias = Mapping[str, Mapping[str, Any]]
"""The parsed JSON of clearing results, by the name that messages give each."""

SETTLEMENT = InputLayout(
    "settlement", (*SPECS, "programmes", "measures", "consumption", "telemetry"), json_prefix="result"
)
BALANCING_TABLES = "rr", "tertiary", "tertiary_hourly", "secondary", "srad_orders", "exchanges"


def settlement_paths(path: Path) -> list[Path]:
    """Return the files that are read for the settlement at this path, which no output may replace."""
    return input_paths(path, SETTLEMENT) + _results_and_prices(path)


def settlement_files(path: Path) -> dict[str, bytes]:
    """Return the contents of a settlement's files by name. A folder may hold nothing but results and prices."""
    extra_paths = _results_and_prices(path)
    files = {}
    if input_paths(path, SETTLEMENT) or not extra_paths:
        files = read_inputs(path, SETTLEMENT)
    return files | {extra.name: read_file(extra) for extra in extra_paths if extra != path}


def _results_and_prices(path: Path) -> list[Path]:
    """Return the clearing results and published prices in a folder, which may be given by its settlement.toml."""
    folder = path.parent if SETTLEMENT.file_role(path.name) == SETTLEMENT.settings else path
    others = [file for file in sorted(folder.glob("*")) if file.is_file() and not SETTLEMENT.file_role(file.name)]
    return [file for file in others if is_result(file.name) or published.is_published(file.name, start_of(file))]


def from_files(
    files: Mapping[str, bytes], results: ClearingDocuments, options: Mapping[str, Any], *, with_balances: bool = False
) -> Inputs:
    """Read a settlement from its files, and return its inputs. Raises `InputError` with all that is wrong.

    Args:
        files: the contents of its files by name, or of one zip, workbook or JSON document that holds them.
        results: clearing results to settle besides those among the files.
        options: settings that take the place of the files' own.
        with_balances: lets the operator's prdvdatos files stand in for the system's balancing energy, if no table and
            no result among the files gives that.
    """
    faults = Faults()
    if not all(map(liquicomun.is_zip, files)):
        files = with_lone_zip_unpacked(files)
    price_files, files = published.separate_price_files(files, faults)
    result_files = {name: from_json(name, data) for name, data in files.items() if is_result(name)}
    table_files = {name: data for name, data in files.items() if name not in result_files}
    file_settings, tables = read_bundle(table_files, SETTLEMENT, faults)
    settings = (file_settings or Settings("settlement.toml")).overridden_by(options)

    has_balancing_energy = bool(result_files) or any(name in tables for name in BALANCING_TABLES)
    if with_balances and not has_balancing_energy:
        balances = published.read_balances(price_files, faults)
        if balances:
            return _from_balances(balances, settings, tables, price_files, faults)
    return assemble(settings, tables, {**result_files, **results}, faults, price_files)


def _from_balances(
    balances: Sequence[PublishedBalance],
    settings: Settings,
    tables: Mapping[str, Table],
    price_files: Sequence[PriceFile],
    faults: Faults,
) -> Inputs:
    """Return inputs that hold only the published balances, for their days unless the settings give a date."""
    if settings.values.get("date") is None:
        days = [row.span.day for row in balances]
        settings = settings.overridden_by(
            {"date": min(days), "last_date": settings.values.get("last_date") or max(days)}
        )
    unread = [table.name for table in tables.values()]
    unread += sorted({file.kind for file in price_files} - {"prdvdatos"})
    if unread:
        faults.warn("", say("files that are not read: {names}", names=some(unread, 20)))
    return replace(assemble(settings, {}, {}, faults), balances=balances)


def assemble(
    written: Settings,
    tables: Mapping[str, Table],
    results: ClearingDocuments,
    faults: Faults,
    price_files: Sequence[PriceFile] = (),
) -> Inputs:
    """Parse a settlement's settings and tables, check them against each other, and return its inputs.

    Raises `InputError` with the faults of the settings, or else of the tables in `SPECS`, or else of the long tables.
    """
    settings = read_settings(written, faults)
    rows_by_table = _read_row_tables(tables, results, settings, faults)
    empty_tables = {name for name, rows in rows_by_table.items() if not rows}
    runs = published.fill_prices(rows_by_table, price_files, settings, faults) if price_files else set()
    names.mend_case_of_names(rows_by_table, faults)
    names.check_zones_and_brps(written, settings, rows_by_table["units"], faults)
    faults.raise_any()

    long_tables = _read_long_tables(tables, _consumers(rows_by_table), settings, faults)
    known_units = {row.unit for row in (*rows_by_table["srad_awards"], *rows_by_table["units"])}
    for name, units in (
        ("programmes", long_tables.programmes.phfc),
        ("measures", long_tables.measures),
        ("telemetry", long_tables.telemetry),
    ):
        if name in tables:
            names.check_case_of_units(tables[name], units, known_units, faults)
    faults.raise_any()

    units_of_long_tables = long_tables.units_by_table()
    names.warn_of_unknown_units(tables, _units_by_table(rows_by_table) | units_of_long_tables, faults)
    empty_tables |= {name for name, units in units_of_long_tables.items() if not units}
    for name, table in tables.items():
        if name in empty_tables:
            faults.warn(table.name, say("has nothing to settle"))
    return Inputs(settings=settings, warnings=faults.warnings, runs=runs, **vars(long_tables), **rows_by_table)


def _read_row_tables(
    tables: Mapping[str, Table], results: ClearingDocuments, settings: SettlementSettings, faults: Faults
) -> dict[str, Any]:
    """Return the list of rows of every table in `SPECS`, from its file and from the results that stand for it."""
    sources = defaultdict(list, {name: [table] for name, table in tables.items()})
    for result_name, result in results.items():
        for name, table in result_tables(result_name, result, faults).items():
            sources[name].append(table)
    return {name: read_rows(spec, sources[name], settings, faults) for name, spec in SPECS.items()}


def _consumers(rows_by_table: Mapping[str, Sequence[Any]]) -> set[str]:
    """Return the units that only consume. A unit with an SRAD award does, unless `units` gives it another kind."""
    kind_of = {award.unit: UnitKind.DEMAND for award in rows_by_table["srad_awards"]}
    kind_of |= {unit.unit: unit.kind for unit in rows_by_table["units"] if unit.kind}
    return {unit for unit, kind in kind_of.items() if kind in CONSUMING}


def _units_by_table(rows_by_table: Mapping[str, Sequence[Any]]) -> dict[str, set[str]]:
    return {name: {row.unit for row in rows if getattr(row, "unit", None)} for name, rows in rows_by_table.items()}


@dataclass
class _LongTables:
    """The fields of `Inputs` that are read by whole columns. One that was not given is empty."""

    programmes: Programmes = field(default_factory=Programmes)
    measures: EnergySeries = field(default_factory=EnergySeries)
    consumption: Mapping[str, EnergySeries] = field(default_factory=dict)
    telemetry: Mapping[str, Telemetry] = field(default_factory=dict)

    def units_by_table(self) -> dict[str, set[str]]:
        return {
            "programmes": set().union(*vars(self.programmes).values()),
            "measures": set(self.measures),
            "consumption": set().union(*self.consumption.values()),
            "telemetry": set(self.telemetry),
        }


def _read_long_tables(
    tables: Mapping[str, Table], consumers: Collection[str], settings: SettlementSettings, faults: Faults
) -> _LongTables:
    read = _LongTables()
    if "programmes" in tables:
        read.programmes = series.read_programmes(consumers, tables["programmes"], settings, faults)
    if "measures" in tables:
        read.measures = series.read_measures(consumers, tables["measures"], settings, faults)
    if "consumption" in tables:
        read.consumption = series.read_consumption(tables["consumption"], settings, faults)
    if "telemetry" in tables:
        read.telemetry = read_telemetry(tables["telemetry"], settings, faults)
    return read
