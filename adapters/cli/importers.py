"""`escalera import`, with a command for each module of `operators`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...models.errors import InputError
from ..operators.imported import Imported
from ..output import write_folder
from ..tables import times
from ..tables.cells import BadCell
from ..tables.files import read_file
from ..terminal.console import counted, tell
from .common import DecimalMark


def i90(
    sources: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The workbook, its zip, or sheets as CSV.")],
    market: Annotated[Literal["rpas", "tertiary"], typer.Option(help="Which sheets to read.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.")],
    first_block: Annotated[
        Literal["divisible", "indivisible", "all_or_nothing"] | None,
        typer.Option(help="RPAS: the type of each block 1, if the sheet has no divisibility."),
    ] = None,
    requirement: Annotated[
        str | None, typer.Option(metavar="MW|FILE|awarded", help="RPAS: the workbook does not have it.")
    ] = None,
    activations: Annotated[
        str | None, typer.Option(metavar="FILE|from-energy", help="Tertiary: the workbook does not have them.")
    ] = None,
    date: Annotated[str | None, typer.Option(metavar="DAY", help="If the sheets do not give it.")] = None,
    decimal: DecimalMark = None,
) -> None:
    """Turn Red Eléctrica's I90DIA workbook into a case, and its tertiary prices into a settlement table.

    What the source lacks must be given as an option. The case records each such assumption, and its audit shows them.

    \b
    Examples:
      escalera import i90 I90DIA_20140110.zip --market rpas --first-block indivisible --requirement awarded --out day
      escalera import i90 I90DIA_20210315.xls --market tertiary --activations from-energy --out day
    """
    from ..operators.i90 import Options, import_i90

    def given(text: str | None) -> str | tuple[str, bytes] | None:
        return (text, read_file(Path(text))) if text and Path(text).suffix[1:].isalpha() else text

    try:
        day = times.day(date) if date else None
    except BadCell as error:
        raise InputError(f"--date: {error}") from None
    chosen = Options(market, first_block, given(requirement), given(activations), day, decimal)
    _write(out, import_i90(_read(sources), chosen))


def afrr(
    sources: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Curves of a day or a month, and e·sios exports.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder, for a case a day.")],
    decimal: DecimalMark = None,
) -> None:
    """Turn Red Eléctrica's curves of the daily secondary-reserve auction into cases.

    It needs the e·sios exports of the awarded MW (632 and 633) or the required MW (630 and 631), and those of the
    prices (2130 and 634), by the quarter.

    \b
    Example:
      escalera import afrr Curvas_Ofertas_aFRR_20251026.xls export_*.csv --out days
      escalera batch days --out audits
    """
    from ..operators.afrr import import_afrr

    _write(out, import_afrr(_read(sources), decimal))


def swissgrid(
    sources: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A year's results, as published.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder, for a case an auction.")],
    decimal: DecimalMark = None,
) -> None:
    """Turn Swissgrid's results of its reserve tenders into cases.

    Auctions that prove nothing are left out and counted. Each case records the reading that it rests on.

    \b
    Example:
      escalera import swissgrid 2015_PRL_SRL_TRL_Ergebnis.csv --out tenders
      escalera batch tenders --out audits
    """
    from ..operators.swissgrid import import_swissgrid

    _write(out, import_swissgrid(_read(sources), decimal))


def _read(sources: Iterable[Path]) -> dict[str, bytes]:
    return {str(source): read_file(source) for source in sources}


def _write(out: Path, made: Imported) -> None:
    write_folder(out, made.files)
    wrote = f"Wrote {counted(made.cases, 'case')} to {out}." if made.cases else f"Wrote {out}: {', '.join(made.files)}"
    tell(wrote, *made.notes, *(f"Assumed: {assumption}." for assumption in made.assumptions))
