"""The importer of Red Eléctrica's daily auction of secondary reserve (aFRR).

It takes the published curves of offers, which `curves` reads, and the e·sios exports of the results, which `results`
reads. `cases` makes a case of each day that has both.
"""

from ...imported import Imported
from ...importer import Importer, ImportRequest, UploadedFiles

_HELP = """Turn Red Eléctrica's curves of the daily secondary-reserve auction into cases.

It needs the e·sios exports of the awarded MW (632 and 633) or the required MW (630 and 631), and those of the
prices (2130 and 634), by the quarter.

\b
Example:
  escalera import afrr Curvas_Ofertas_aFRR_20251026.xls export_*.csv --out days
  escalera batch days --out audits
"""


def _recognises(upload: UploadedFiles) -> bool:
    has_curves = {"cuarto_de_hora_del_dia", "potencia_ofertada_mw"} <= upload.headers
    has_export = {"geoid", "value", "datetime"} <= upload.headers
    return has_curves or has_export


def _run(request: ImportRequest) -> Imported:
    from .cases import import_afrr

    return import_afrr(request)


IMPORTER = Importer(
    name="afrr",
    help=_HELP,
    files_help="Curves of a day or a month, and e·sios exports.",
    out_help="A new or empty folder, for a case a day.",
    recognises=_recognises,
    run=_run,
)
