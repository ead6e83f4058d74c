"""`escalera import`, with a command for each module of `operators`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ...models.errors import InputError
from ..output import write_folder
from ..tables import times
from ..tables.cells import BadCell
from ..tables.files import read_file
from ..terminal.console import counted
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
    imported = import_i90({str(source): read_file(source) for source in sources}, chosen)
    write_folder(out, imported.files)
    print(f"Wrote {out}: {', '.join(imported.files)}", *imported.notes, sep="\n")
    for assumption in imported.assumptions:
        print(f"Assumed: {assumption}.")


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

    made = import_swissgrid({str(source): read_file(source) for source in sources}, decimal)
    reasons = "; ".join(f"{count:,} with {reason}" for reason, count in made.left_out.most_common())
    left_out = f"Left out {counted(made.left_out.total(), 'auction')}" + (f": {reasons}." if reasons else ".")
    if not made.cases:
        raise InputError(
            f"{', '.join(map(str, sources))}: no auction can be audited, so nothing is written. {left_out}"
        )
    write_folder(out, made.files)
    print(f"Wrote {counted(made.cases, 'case')} to {out}.", left_out, sep="\n")
    for assumption in made.assumptions:
        print(f"Assumed: {assumption}.")
