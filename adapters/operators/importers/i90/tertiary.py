"""Make a case of tertiary regulation from an I90DIA's sheets of offers and energy, and a table of its prices.

The workbook has the energy of each period but not the activations that gave it, so an option gives them.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from .....models.errors import InputError
from .....models.messages import Message, placed, reworded, say
from .....models.offers import Direction
from .....models.tertiary.pricing import mwh, ramped
from ....page_fields import field_named
from ....tables import cells
from ....tables.cells import BadCell, shown
from ....tables.vocabulary import fold
from ...importer import OptionFile
from .conversion import Conversion, EntryReader, SheetBlock, totals_by_key
from .sheets import TERTIARY_OFFERS, TERTIARY_PRICES, TERTIARY_RESULTS, I90Sheet

ROW_ORDER = say("the source gives no order of arrival, so ties go by the order of its rows")
ACTIVATIONS_SUPPLIED = say("the source gives no activations, so they were supplied on import")
FROM_ENERGY = say(
    "the source gives no activation times, so each period's net energy is taken as one activation from minute 0"
)
LATER_EDITION = say("quarter-hourly offers follow a later edition, which is not held; the hourly rules are applied")
ONE_LADDER = say("a unit's offers of several types are taken as one ladder, numbered by price")

_NO_ACTIVATIONS = reworded(
    say("does not give activation times; add --activations with a table of them, or the word from-energy"),
    on_page=say("does not give activation times; choose «From the energy» in «Activations» under «Settings»"),
)
_PRICES_ARE_FOR_SETTLING = reworded(
    say("tertiary_prices.csv is a table for `escalera settle`."),
    on_page=say("tertiary_prices.csv is a table for a settlement."),
)

# The direction gives a figure its sign, whether or not the sheet writes the sign too.
_parse_signed_mw = cells.Number(100_000, "MW", signed=True)
_parse_signed_mwh = cells.Number(10**8, "MWh", signed=True)
_parse_activation_type = cells.one_of({"terpro": "scheduled", "terdir_qh0": "direct_q0", "terdir_qh1": "direct_q1"})


class _Ladder(NamedTuple):
    """A unit in one period and direction, which has one ladder of blocks and one energy."""

    unit: str
    period: int
    direction: Direction


def convert_tertiary(conversion: Conversion) -> None:
    """Write the prices and the case into `conversion.imported`. The source must have at least one of the two."""
    offers = conversion.take_sheet(TERTIARY_OFFERS)
    prices = conversion.take_sheet(TERTIARY_PRICES)
    if not offers and not prices:
        raise conversion.missing_sheet_error(say("tertiary offers or prices"))
    if prices:
        _convert_prices(conversion, prices)
    if offers:
        _convert_case(conversion, offers)
    else:
        conversion.imported.notes.append(say("The source has no tertiary offers, so no case is written."))
        conversion.faults.raise_any()


def _convert_prices(conversion: Conversion, sheet: I90Sheet) -> None:
    """Write tertiary_prices.csv, which a settlement takes. The sheet's rows for other services are passed over."""

    def parse_price(reader: EntryReader) -> tuple[object, ...] | None:
        index_cells = reader.entry.index_cells
        service = fold(f"{index_cells['tipo_redespacho']} {index_cells['tipo_qh']}")
        if not service.startswith("ter"):
            return None
        direction = reader.direction()
        activation = _parse_activation_type(service)
        return conversion.day, reader.period, direction, activation, reader.figure(cells.energy_price)

    columns = "date", "period", "direction", "activation", "price"
    conversion.write_table("tertiary_prices", columns, conversion.parse_sheet(sheet, parse_price))
    conversion.imported.notes.append(_PRICES_ARE_FOR_SETTLING)


def _convert_case(conversion: Conversion, sheet: I90Sheet) -> None:
    """Write the case whose offers are on this sheet."""
    if conversion.request.options["activations"] is None:
        conversion.faults.add(conversion.request.source_names, _NO_ACTIVATIONS)
    conversion.faults.raise_any()
    blocks = conversion.parse_sheet(sheet, _parse_block)
    if _renumber_mixed_ladders(blocks):
        conversion.imported.assume(ONE_LADDER)
    conversion.write_offers(sheet, blocks, ("unit", "period", "direction", "block", "mw", "price"))
    energy = _convert_energy(conversion, sheet.period_minutes)
    _write_activations(conversion, energy, sheet.period_minutes)
    conversion.imported.assume(ROW_ORDER)
    if sheet.period_minutes == 15:
        conversion.imported.assume(LATER_EDITION)
    conversion.finish_case(sheet, has_results=energy is not None)


def _parse_block(reader: EntryReader) -> SheetBlock | None:
    """Return an offered block, or None if it has no MW."""
    mw = abs(reader.figure(_parse_signed_mw))
    if not mw:
        return None
    return SheetBlock(
        row=reader.entry.row,
        period=reader.period,
        mw=mw,
        block=reader.under("bloque", cells.block),
        price=reader.price(cells.energy_price),
        unit=reader.unit(),
        direction=reader.direction(),
        offer_type=reader.entry.index_cells.get("tipo_oferta"),
    )


def _renumber_mixed_ladders(blocks: list[SheetBlock]) -> bool:
    """Renumber by price, in place, each ladder in which offers of several types number their blocks from 1.

    Returns whether there was any. A block that is repeated within one type is left as it is, to be reported.
    """
    positions_by_ladder: dict[_Ladder, list[int]] = {}
    for position, block in enumerate(blocks):
        positions_by_ladder.setdefault(_Ladder(block.unit, block.period, block.direction), []).append(position)
    renumbered = False
    for ladder, positions in positions_by_ladder.items():
        if _numbers_clash_across_types([blocks[position] for position in positions]):
            in_merit_order = sorted(positions, key=lambda position: blocks[position].price * ladder.direction.sign)
            for number, position in enumerate(in_merit_order, 1):
                blocks[position] = blocks[position]._replace(block=number)
            renumbered = True
    return renumbered


def _numbers_clash_across_types(ladder: Sequence[SheetBlock]) -> bool:
    """Return whether some block number is used twice, but never twice within one type of offer."""
    numbers = {block.block for block in ladder}
    numbers_by_type = {(block.offer_type, block.block) for block in ladder}
    return len(numbers) < len(ladder) and len(numbers_by_type) == len(ladder)


def _convert_energy(conversion: Conversion, period_minutes: int) -> Mapping[_Ladder, Decimal] | None:
    """Write awards.csv and return the MWh that were assigned, or return None if there is no sheet of results."""
    sheet = conversion.take_sheet(TERTIARY_RESULTS)
    if sheet is None:
        return None
    energy = totals_by_key(conversion.parse_sheet(sheet, _parse_energy))
    if sheet.period_minutes != period_minutes:
        raise InputError(placed(sheet.table.name, say("its periods are not as long as those of the offers")))
    rows = [(ladder.unit, ladder.period, ladder.direction, total) for ladder, total in energy.items()]
    conversion.write_table("awards", ("unit", "period", "direction", "mwh"), rows)
    return energy


def _parse_energy(reader: EntryReader) -> tuple[_Ladder, Decimal]:
    service = reader.entry.index_cells.get("redespacho")
    if service is not None and not fold(service).startswith("ter"):
        raise BadCell(say("{text} is not tertiary regulation; is this the right sheet?", text=shown(service)))
    energy = abs(reader.figure(_parse_signed_mwh))
    return _Ladder(reader.unit(), reader.period, reader.direction()), energy


def _write_activations(conversion: Conversion, energy: Mapping[_Ladder, Decimal] | None, period_minutes: int) -> None:
    """Write the activations that the option gives: a file of them, or the word "from-energy"."""
    given = conversion.request.options["activations"]
    source = conversion.request.source_names
    if isinstance(given, OptionFile):
        conversion.copy_table("activations", given)
        conversion.imported.assume(ACTIVATIONS_SUPPLIED)
        return
    if given != "from-energy":
        raise _activations_error(
            say("{text} is neither a file nor the word from-energy", text=shown(given)),
            on_page=say("{text} is not one of its choices; choose «From the energy»", text=shown(given)),
        )
    if energy is None:
        raise _activations_error(
            say("{source} has no tertiary results to take them from; give a table", source=source),
            on_page=say("{source} has no tertiary results to take them from", source=source),
        )
    net_mw = _net_power_by_period(energy, period_minutes)
    if not net_mw:
        raise _activations_error(
            say("the tertiary results of {source} have no net energy; give a table", source=source),
            on_page=say("the tertiary results of {source} have no net energy", source=source),
        )
    rows = [(period, 0, "up" if mw > 0 else "down", abs(mw)) for period, mw in net_mw.items()]
    conversion.write_table("activations", ("period", "minute", "direction", "mw"), rows)
    conversion.imported.assume(FROM_ENERGY)


def _net_power_by_period(energy: Mapping[_Ladder, Decimal], period_minutes: int) -> dict[int, Decimal]:
    """Return the MW that give each period's net energy, ramp included, if they are activated at minute 0.

    They are rounded to a step of 0.1 MW, and are negative if downward. A period where they are zero is left out.
    """
    net_mwh = totals_by_key((ladder.period, ladder.direction.sign * total) for ladder, total in energy.items())
    mwh_of_one_step = mwh(ramped(period_minutes))
    steps = {period: round(Fraction(net) / mwh_of_one_step) for period, net in net_mwh.items()}
    return {period: Decimal(count).scaleb(-1) for period, count in steps.items() if count}


def _activations_error(usual: Message, *, on_page: Message) -> InputError:
    return InputError(placed(field_named("--activations"), reworded(usual, on_page=on_page)))
