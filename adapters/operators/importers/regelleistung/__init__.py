"""The importer of the daily capacity auctions that the German operators publish at regelleistung.net.

`sources` tells what each file is, and `tables` reads it, by its `columns`, into the records of `published`. `terms`
states each auction's requirement and limits, and `comparison` holds the operators' overview against the bids. `cases`
chooses the days and writes the notes, and `case_files` writes a day's case.
"""

from ...imported import Imported
from ...importer import Importer, ImportRequest, UploadedFiles

_HELP = """Turn the capacity auctions of regelleistung.net (aFRR and FCR) into cases.

aFRR needs the anonymous list of bids and the list of tenders, which has the demand; its overview of results is checked
against the bids if it is given. FCR needs the anonymous list of bids and the overview of results.

\b
Example:
  escalera import regelleistung RESULT_LIST_ANONYM_*.zip LIST_OF_TENDERS_*.xlsx RESULT_OVERVIEW_*.xlsx --out days
  escalera batch days --out audits
"""


def _recognises(upload: UploadedFiles) -> bool:
    """Return whether the files are that site's. Those of other markets count too, so that they are refused by name."""
    has_day = bool({"date_from", "delivery_date"} & upload.headers)
    has_reserve = bool({"type_of_reserves", "product_type"} & upload.headers)
    return has_day and has_reserve and bool({"product", "productname"} & upload.headers)


def _run(request: ImportRequest) -> Imported:
    from .cases import import_regelleistung

    return import_regelleistung(request)


IMPORTER = Importer(
    name="regelleistung",
    help=_HELP,
    files_help="Lists of bids, lists of tenders and overviews, as downloaded, in any order.",
    out_help="A new or empty folder, for a case for each day and kind of reserve.",
    recognises=_recognises,
    run=_run,
)
