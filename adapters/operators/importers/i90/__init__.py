"""The importer of Red Eléctrica's daily workbook I90DIA, which makes one case of RPAS or of tertiary regulation.

What the workbook lacks comes from an explicit option, and is recorded in the case as an assumption. `sheets` finds and
reads the sheets, `rpas` and `tertiary` each make their market's case, and `conversion` has the steps that they share.
"""

from .....models.errors import InputError
from .....models.messages import placed, reworded, say
from .....models.offers import BlockType
from ....tables import cells, times
from ...imported import Imported
from ...importer import Importer, ImportOption, ImportRequest, UploadedFiles

_HELP = """Turn Red Eléctrica's I90DIA workbook into a case, and its tertiary prices into a settlement table.

What the source lacks must be given as an option. The case records each such assumption, and its audit shows them.

\b
Examples:
  escalera import i90 I90DIA_20140110.zip --market rpas --first-block indivisible --requirement awarded --out day
  escalera import i90 I90DIA_20210315.xls --market tertiary --activations from-energy --out day
"""

_BLOCK_TYPES = tuple(block_type.value for block_type in BlockType)
_OPTIONS = (
    ImportOption(name="market", help="Which sheets to read.", choices=("rpas", "tertiary"), required=True),
    ImportOption(
        name="first_block",
        help="RPAS: the type of each block 1, if the sheet has no divisibility.",
        choices=_BLOCK_TYPES,
        parse=cells.words(*_BLOCK_TYPES),
    ),
    ImportOption(
        name="requirement",
        help="RPAS: the workbook does not have it.",
        metavar="MW|FILE|awarded",
        may_be_file=True,
        setting="requirement_mw",
    ),
    ImportOption(
        name="activations",
        help="Tertiary: the workbook does not have them.",
        metavar="FILE|from-energy",
        may_be_file=True,
    ),
    ImportOption(name="date", help="If the sheets do not give it.", metavar="DAY", parse=times.day),
)

_NO_MARKET = reworded(
    say("say which of its sheets to read; add --market rpas or tertiary"),
    on_page=say("say which of its sheets to read: choose RPAS or tertiary regulation in «Market» under «Settings»"),
)


def _recognises(upload: UploadedFiles) -> bool:
    from .sheets import find_sheets

    return not upload.headers.isdisjoint(("indicadores", "tipo_qh")) and bool(find_sheets(upload.sources))


def _run(request: ImportRequest) -> Imported:
    """Make the case of the market that is asked for or, if none is, of the only one that the sheets are of."""
    from .conversion import Conversion
    from .rpas import convert_rpas
    from .sheets import find_sheets
    from .tertiary import convert_tertiary

    converters = {"rpas": convert_rpas, "tertiary": convert_tertiary}
    sheets = find_sheets(request.sources)
    market = request.options["market"]
    markets_in_sheets = {sheet.kind.market for sheet in sheets}
    if market is None and len(markets_in_sheets) == 1:
        (market,) = markets_in_sheets
    if market not in converters:
        raise InputError(placed(request.source_names, _NO_MARKET))
    conversion = Conversion(request, sheets)
    converters[market](conversion)
    return conversion.imported


IMPORTER = Importer(
    name="i90",
    help=_HELP,
    files_help="The workbook, its zip, or sheets as CSV.",
    out_help="A new or empty folder.",
    out_metavar="FOLDER",
    options=_OPTIONS,
    recognises=_recognises,
    skips_other_files=True,
    run=_run,
)
