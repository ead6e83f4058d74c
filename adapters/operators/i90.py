"""Turn I90DIA sheets into a case. What they lack comes from an explicit option, and is recorded as an assumption."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from ...models.errors import InputError
from ...models.messages import say
from ...models.offers import BlockType
from ...models.records import Records
from ...models.tertiary.pricing import mwh, ramped
from ...settlement.ledger.book import grouped
from ..cases.loading import case_from_files
from ..cases.offers import DIRECTION
from ..output import csv_bytes
from ..tables import cells, labels, numbers
from ..tables.bundles import suffix
from ..tables.cells import BadCell
from ..tables.faults import Faults
from ..tables.vocabulary import fold
from . import i90_sheets
from .i90_sheets import UNIT, Sheet, Value
from .imported import Imported

FIRST_BLOCKS = {
    "divisible": say("the source gives no divisibility, so every block is taken as divisible"),
    "indivisible": say("the source gives no divisibility, so each first block is taken as indivisible"),
    "all_or_nothing": say("the source gives no divisibility, so each unit's first blocks are taken as one series"),
}
GIVEN = say("the source gives no requirement, so it was supplied on import")
AWARDED = say("the source gives no requirement, so it is taken to be what was awarded")
ARRIVAL = say("the offer numbers of the source are taken as the order of arrival")
ROW_ORDER = say("the source gives no order of arrival, so ties go by the order of its rows")
GAPS = say("the source leaves out rows or columns, so the case is only part of the day")
NO_LIMITS = say("the source gives no limits, technologies or participants of the units, so none are applied")
SUPPLIED = say("the source gives no activations, so they were supplied on import")
FROM_ENERGY = say(
    "the source gives no activation times, so each period's net energy is taken as one activation from minute 0"
)
LATER_EDITION = say("quarter-hourly offers follow a later edition, which is not held; the hourly rules are applied")
ONE_LADDER = say("a unit's offers of several types are taken as one ladder, numbered by price")
TYPE = cells.one_of({kind.value: kind for kind in BlockType})


@dataclass(frozen=True)
class Options:
    market: Literal["rpas", "tertiary"]
    first_block: str | None = None
    requirement: str | tuple[str, bytes] | None = None
    """MW, "awarded", or a file's name and contents."""
    activations: str | tuple[str, bytes] | None = None
    day: date | None = None
    decimal: numbers.Mark | None = None


def import_i90(sources: Mapping[str, bytes], options: Options) -> Imported:
    found = [sheet for name, data in sources.items() for sheet in i90_sheets.sheets(name, data)]
    job = _Import(", ".join(sources), found, options)
    job.rpas() if options.market == "rpas" else job.tertiary()
    return job.made


class _Import:
    def __init__(self, source: str, found: Sequence[Sheet], options: Options) -> None:
        self.source, self.found, self.options = source, found, options
        self.made, self.faults, self.day = Imported(), Faults(), options.day

    def sheet(self, content: i90_sheets.Content) -> Sheet | None:
        if sheet := i90_sheets.pick(self.found, content):
            if self.day and sheet.day and sheet.day != self.day:
                raise InputError(f"{sheet.table.name}: is of {sheet.day}, not of {self.day}; import one day at a time")
            if not (day := self.day or sheet.day):
                raise InputError(f"{sheet.table.name}: does not give its day; add --date")
            self.day = day
        return sheet

    def lacks(self, what: str, option: str) -> None:
        self.faults.add(self.source, f"does not give {what}; add {option}")

    def nothing(self, what: str) -> InputError:
        others = ", ".join(sorted({sheet.content for sheet in self.found})) or "no sheet that is known"
        return InputError(f"{self.source}: has no sheet of {what}; it has {others}")

    def records(self, sheet: Sheet, record: Callable[[Value, Callable[..., Any]], dict[str, Any] | None]) -> Records:
        values = list(sheet.values())
        marks = numbers.evidence({cell for value in values for cell in value.cells})
        mark = next(iter(marks)) if len(marks) == 1 and not sheet.table.typed else self.options.decimal

        def figure(parse: Callable[[str], Any], text: str) -> Any:
            if not text:
                raise BadCell("has a power with no price, or an index cell with no value")
            return parse(numbers.settled(text, mark) if mark and numbers.ambiguous(text) else text)

        records = []
        for value in values:
            try:
                period = labels.period(value.label, self.day, 15 if sheet.quarters else 60)
                records += [{"row": value.row, "period": period, **found} for found in [record(value, figure)] if found]
            except BadCell as error:
                self.faults.add(sheet.table.place(value.row, f"period {value.label}"), str(error))
        if sheet.has_gaps and GAPS not in self.made.assumptions:
            self.made.assumptions.append(GAPS)
        return records

    def once(self, sheet: Sheet, offers: Records) -> Records:
        rows: dict[tuple[Any, ...], int] = {}
        for one in offers:
            key = tuple(map(one.get, ("unit", "offer", "period", "direction", "block")))
            if (first := rows.setdefault(key, one["row"])) != one["row"]:
                self.faults.add(
                    sheet.table.place(one["row"]), f"repeats the block of row {first}, in period {one['period']}"
                )
        self.faults.raise_any()
        if not offers:
            raise InputError(f"{sheet.table.name}: has no offer above 0 MW")
        return offers

    def one_ladder(self, offers: Records) -> Records:
        """Each type of offer numbers its blocks from 1."""
        for own in grouped(offers, lambda one: (one["unit"], one["period"], one["direction"])).values():
            if len({one["block"] for one in own}) < len({(one["kind"], one["block"]) for one in own}) == len(own):
                for block, one in enumerate(sorted(own, key=lambda one: one["price"] * one["direction"].sign), 1):
                    one["block"] = block
                self.made.assumptions += [ONE_LADDER] * (ONE_LADDER not in self.made.assumptions)
        return offers

    def rpas(self) -> None:
        if not (sheet := self.sheet("rpas offers")):
            raise self.nothing("RPAS offers")
        divisibility = next((name for name in map(fold, sheet.header) if name.startswith("divisibil")), None)
        if not divisibility and not self.options.first_block:
            self.lacks("divisibility", "--first-block divisible, indivisible or all_or_nothing")
        if self.options.requirement is None:
            self.lacks("the requirement", "--requirement with MW, a table of period and mw, or the word awarded")
        self.faults.raise_any()

        def offer(value: Value, figure: Callable[..., Any]) -> dict[str, Any] | None:
            if not (mw := figure(cells.power, value.cells[0])):
                return None
            block = figure(cells.block, value.keys["bloque"])
            kind = self.options.first_block if block == 1 else "divisible"
            return {
                "unit": figure(cells.name, value.keys[UNIT]),
                "offer": figure(cells.count(0, 10**18), value.keys["no_oferta"]),
                "block": block,
                "mw": mw,
                "price": figure(cells.price, value.cells[1]),
                "type": figure(TYPE, value.keys[divisibility]) if divisibility else kind,
            }

        offers, awards = self.records(sheet, offer), None
        self.write("offers", self.once(sheet, offers), "unit offer period block mw price type")
        if results := self.sheet("rpas results"):
            found = self.records(
                results, lambda v, f: {"unit": f(cells.name, v.keys[UNIT]), "mw": f(cells.power, v.cells[0])}
            )
            self.write("awards", awards := _summed(found, "mw", "unit", "period"), "unit period mw")
        if divisibility and self.options.first_block:
            self.made.notes.append("The source gives divisibility, so --first-block is not used.")
        self.made.assumptions += [] if divisibility else [FIRST_BLOCKS[self.options.first_block or ""]]
        self.made.assumptions += [self.requirement(offers, awards), ARRIVAL]
        self.finish(sheet, awards)

    def requirement(self, offers: Records, awards: Records | None) -> str:
        given = self.options.requirement
        if isinstance(given, tuple):
            self.made.files[f"requirement{suffix(given[0])}"] = given[1]
        elif given != "awarded":
            try:
                mw = cells.total_power(given or "")
            except BadCell as error:
                raise InputError(f"--requirement: {error}, a file or the word awarded") from None
            self.write(
                "requirement", [{"period": t, "mw": mw} for t in sorted({o["period"] for o in offers})], "period mw"
            )
        elif not awards:
            raise InputError(f"--requirement: {self.source} has no RPAS results to take it from; give MW or a table")
        else:
            self.write("requirement", _summed(awards, "mw", "period"), "period mw")
        return AWARDED if given == "awarded" else GIVEN

    def tertiary(self) -> None:
        sheet, prices = self.sheet("tertiary offers"), self.sheet("tertiary prices")
        if prices:
            self.write("tertiary_prices", self.records(prices, self.price), "date period direction activation price")
            self.made.notes.append("tertiary_prices.csv is a table for `escalera settle`.")
        if not sheet:
            if not prices:
                raise self.nothing("tertiary offers or prices")
            self.made.notes.append("The source has no tertiary offers, so no case is written.")
            return self.faults.raise_any()
        if self.options.activations is None:
            self.lacks("activation times", "--activations with a table of them, or the word from-energy")
        self.faults.raise_any()
        self.write(
            "offers",
            self.once(sheet, self.one_ladder(self.records(sheet, _tertiary_offer))),
            "unit period direction block mw price",
        )
        awards = None
        if results := self.sheet("tertiary results"):
            awards = _summed(self.records(results, _tertiary_energy), "mwh", "unit", "period", "direction")
            self.write("awards", awards, "unit period direction mwh")
            if results.quarters != sheet.quarters:
                raise InputError(f"{results.table.name}: its periods are not as long as those of the offers")
        if isinstance(given := self.options.activations, tuple):
            self.made.files[f"activations{suffix(given[0])}"] = given[1]
        elif given != "from-energy":
            raise InputError(f"--activations: {cells.shown(given or '')} is neither a file nor the word from-energy")
        elif awards is None:
            raise InputError(f"--activations: {self.source} has no tertiary results to take them from; give a table")
        elif activations := list(_activations(awards, 15 if sheet.quarters else 60)):
            self.write("activations", activations, "period minute direction mw")
        else:
            raise InputError(f"--activations: the tertiary results of {self.source} have no net energy; give a table")
        self.made.assumptions += [SUPPLIED if isinstance(given, tuple) else FROM_ENERGY, ROW_ORDER]
        self.made.assumptions += [LATER_EDITION] if sheet.quarters else []
        return self.finish(sheet, awards)

    def price(self, value: Value, figure: Callable[..., Any]) -> dict[str, Any] | None:
        kind = fold(f"{value.keys['tipo_redespacho']} {value.keys['tipo_qh']}")
        if not kind.startswith("ter"):
            return None
        activation = cells.one_of({"terpro": "scheduled", "terdir_qh0": "direct_q0", "terdir_qh1": "direct_q1"})
        return {
            "date": self.day,
            "direction": figure(DIRECTION.parse, value.keys["sentido"]),
            "activation": activation(kind),
            "price": figure(cells.energy_price, value.cells[0]),
        }

    def write(self, name: str, records: Records, columns: str) -> None:
        self.made.files[f"{name}.csv"] = csv_bytes(records, columns.split())

    def finish(self, offers: Sheet, awards: Records | None) -> None:
        """The case is read back, so that nothing is written that would not open."""
        self.faults.raise_any()
        self.made.assumptions.append(NO_LIMITS)
        if awards is None:
            self.made.notes.append("The source has no sheet of results, so an audit will be of the procedure's own.")
        lines = ["# Imported from Red Eléctrica's I90DIA.", "format = 1", f'market = "{self.options.market}"']
        lines += [f"date = {self.day}", f"period_minutes = {15 if offers.quarters else 60}"]
        lines += [f'decimal = "{self.options.decimal}"'] if self.options.decimal else []
        lines += [f"assumptions = {json.dumps(self.made.assumptions, indent=4)}", ""]
        self.made.files["case.toml"] = "\n".join(lines).encode()
        try:
            case_from_files(self.made.files)
        except InputError as error:
            raise InputError(f"{self.source}: with these options, it does not make a case:\n{error}") from None


def _tertiary_offer(value: Value, figure: Callable[..., Any]) -> dict[str, Any] | None:
    """The direction gives the sign, whether or not the sheet writes it too."""
    if not (mw := abs(figure(cells.Number(100_000, "MW", signed=True), value.cells[0]))):
        return None
    terms = {"block": figure(cells.block, value.keys["bloque"]), "price": figure(cells.energy_price, value.cells[1])}
    return _unit_and_direction(value, figure) | terms | {"mw": mw, "kind": value.keys.get("tipo_oferta")}


def _tertiary_energy(value: Value, figure: Callable[..., Any]) -> dict[str, Any] | None:
    if not fold(value.keys.get("redespacho", "ter")).startswith("ter"):
        raise BadCell(f"{cells.shown(value.keys['redespacho'])} is not tertiary regulation; is this the right sheet?")
    energy = abs(figure(cells.Number(10**8, "MWh", signed=True), value.cells[0]))
    return _unit_and_direction(value, figure) | {"mwh": energy}


def _unit_and_direction(value: Value, figure: Callable[..., Any]) -> dict[str, Any]:
    return {"unit": figure(cells.name, value.keys[UNIT]), "direction": figure(DIRECTION.parse, value.keys["sentido"])}


def _summed(records: Records, figure: str, *keys: str) -> Records:
    totals: dict[tuple[Any, ...], Decimal] = defaultdict(Decimal)
    for record in records:
        totals[tuple(record[key] for key in keys)] += record[figure]
    return [dict(zip(keys, key, strict=True)) | {figure: total} for key, total in sorted(totals.items())]


def _activations(awards: Records, minutes: int) -> Iterator[dict[str, Any]]:
    signed = [award | {"mwh": award["direction"].sign * award["mwh"]} for award in awards]
    for net in _summed(signed, "mwh", "period"):
        if steps := round(Fraction(net["mwh"]) / mwh(ramped(minutes))):
            direction = "up" if steps > 0 else "down"
            yield {"period": net["period"], "minute": 0, "direction": direction, "mw": Decimal(abs(steps)).scaleb(-1)}
