"""Make a case of additional upward reserve (RPAS) from an I90DIA's sheets of offers and results.

The workbook never has the requirement, and may not say which blocks are divisible. Options give both.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from .....models.errors import InputError
from .....models.messages import Message, placed, reworded, say
from ....cases.offers import parse_block_type
from ....page_fields import field_named
from ....tables import cells
from ....tables.cells import BadCell
from ....tables.vocabulary import fold
from ...imported import REQUIREMENT_IS_AWARDED
from ...importer import OptionFile
from .conversion import Conversion, EntryReader, SheetBlock, totals_by_key
from .sheets import RPAS_OFFERS, RPAS_RESULTS

FIRST_BLOCK_ASSUMED = {
    "divisible": say("the source gives no divisibility, so every block is taken as divisible"),
    "indivisible": say("the source gives no divisibility, so each first block is taken as indivisible"),
    "all_or_nothing": say("the source gives no divisibility, so each unit's first blocks are taken as one series"),
}
REQUIREMENT_SUPPLIED = say("the source gives no requirement, so it was supplied on import")
ORDER_OF_ARRIVAL = say("the offer numbers of the source are taken as the order of arrival")

_NO_DIVISIBILITY = reworded(
    say("does not give divisibility; add --first-block divisible, indivisible or all_or_nothing"),
    on_page=say(
        "does not give divisibility; say in «First blocks», under «Settings», whether they are divisible, "
        "indivisible or all-or-nothing"
    ),
)
_NO_REQUIREMENT = reworded(
    say("does not give the requirement; add --requirement with MW, a table of period and mw, or the word awarded"),
    on_page=say(
        "does not give the requirement; write the MW or the word awarded in «Requirement, MW» under «Settings»"
    ),
)
_FIRST_BLOCK_UNUSED = reworded(
    say("The source gives divisibility, so --first-block is not used."),
    on_page=say("The source gives divisibility, so «First blocks» is not used."),
)
_parse_offer_number = cells.count(0, 10**18)


class _UnitPeriod(NamedTuple):
    unit: str
    period: int


def convert_rpas(conversion: Conversion) -> None:
    """Write the case into `conversion.imported`, or raise `InputError` with what the source and the options lack."""
    sheet = conversion.take_sheet(RPAS_OFFERS)
    if sheet is None:
        raise conversion.missing_sheet_error(say("RPAS offers"))
    first_block = conversion.request.options["first_block"]
    divisibility_header = next((header for header in map(fold, sheet.header) if header.startswith("divisibil")), None)
    if not divisibility_header and not first_block:
        conversion.faults.add(conversion.request.source_names, _NO_DIVISIBILITY)
    if conversion.request.options["requirement"] is None:
        conversion.faults.add(conversion.request.source_names, _NO_REQUIREMENT)
    conversion.faults.raise_any()

    blocks = conversion.parse_sheet(sheet, partial(_parse_block, divisibility_header, first_block))
    conversion.write_offers(sheet, blocks, ("unit", "offer", "period", "block", "mw", "price", "type"))
    awarded_mw = _convert_awards(conversion)
    if not divisibility_header:
        conversion.imported.assume(FIRST_BLOCK_ASSUMED[first_block])
    elif first_block:
        conversion.imported.notes.append(_FIRST_BLOCK_UNUSED)
    _write_requirement(conversion, blocks, awarded_mw)
    conversion.imported.assume(ORDER_OF_ARRIVAL)
    conversion.finish_case(sheet, has_results=awarded_mw is not None)


def _parse_block(divisibility_header: str | None, first_block: str | None, reader: EntryReader) -> SheetBlock | None:
    """Return an offered block, or None if it has no MW.

    With no column of divisibility, block 1 is of the type `first_block`, and the others are divisible.
    """
    mw = reader.figure(cells.power)
    if not mw:
        return None
    block = reader.under("bloque", cells.block)
    unit = reader.unit()
    offer = reader.under("no_oferta", _parse_offer_number)
    price = reader.price(cells.price)
    block_type = first_block if block == 1 else "divisible"
    if divisibility_header:
        block_type = reader.under(divisibility_header, parse_block_type)
    return SheetBlock(reader.entry.row, unit, reader.period, block, mw, price, offer=offer, type=block_type)


def _convert_awards(conversion: Conversion) -> Mapping[_UnitPeriod, Decimal] | None:
    """Write awards.csv and return the awarded MW, or return None if there is no sheet of results."""

    def parse_award(reader: EntryReader) -> tuple[_UnitPeriod, Decimal]:
        return _UnitPeriod(reader.unit(), reader.period), reader.figure(cells.power)

    sheet = conversion.take_sheet(RPAS_RESULTS)
    if sheet is None:
        return None
    awarded_mw = totals_by_key(conversion.parse_sheet(sheet, parse_award))
    rows = [(award.unit, award.period, mw) for award, mw in awarded_mw.items()]
    conversion.write_table("awards", ("unit", "period", "mw"), rows)
    return awarded_mw


def _write_requirement(
    conversion: Conversion, blocks: Sequence[SheetBlock], awarded_mw: Mapping[_UnitPeriod, Decimal] | None
) -> None:
    """Write the requirement that the option gives: a file, the word "awarded", or MW for every period with offers."""
    given = conversion.request.options["requirement"]
    if isinstance(given, OptionFile):
        conversion.copy_table("requirement", given)
        conversion.imported.assume(REQUIREMENT_SUPPLIED)
    elif given == "awarded":
        if not awarded_mw:
            raise _requirement_error(_no_results(conversion.request.source_names))
        by_period = totals_by_key((award.period, mw) for award, mw in awarded_mw.items())
        conversion.write_table("requirement", ("period", "mw"), by_period.items())
        conversion.imported.assume(REQUIREMENT_IS_AWARDED)
    else:
        mw = _parse_requirement_mw(given)
        periods = sorted({block.period for block in blocks})
        conversion.write_table("requirement", ("period", "mw"), [(period, mw) for period in periods])
        conversion.imported.assume(REQUIREMENT_SUPPLIED)


def _parse_requirement_mw(text: str) -> Decimal:
    try:
        mw: Decimal = cells.total_power(text)
    except BadCell as error:
        cause = reworded(
            say("{cause}, a file or the word awarded", cause=error.message),
            on_page=say("{cause}, nor the word awarded", cause=error.message),
        )
        raise _requirement_error(cause) from None
    return mw


def _no_results(source: str) -> Message:
    return reworded(
        say("{source} has no RPAS results to take it from; give MW or a table", source=source),
        on_page=say("{source} has no RPAS results to take it from; give the MW", source=source),
    )


def _requirement_error(cause: Message) -> InputError:
    return InputError(placed(field_named("--requirement"), cause))
