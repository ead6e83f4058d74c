"""Exact figures as JSON values and as DataFrames. Floats appear here, after everything is decided."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Records: TypeAlias = list[dict[str, Any]]

BARE = frozenset((str, int, bool, type(None)))
FIGURE = re.compile(r"(^|_)(mwh?|price|payment|amount|quantity)(_|$)")


def plain(document: Any) -> Any:
    """The same document with each Decimal as its nearest float, and each message as bare text."""
    if isinstance(document, dict):
        return {
            key: value if (kind := type(value)) in BARE else float(value) if kind is Decimal else plain(value)
            for key, value in document.items()
        }
    if isinstance(document, list):
        return [plain(value) for value in document]
    if isinstance(document, str):
        return str.__str__(document)
    return float(document) if isinstance(document, Decimal) else document


def frame(records: Records, columns: Sequence[str]) -> "pd.DataFrame":
    """A table with these columns, even when it has no rows. Figures are floats, even when they are all missing."""
    import pandas as pd

    figures = [name for name in columns if FIGURE.search(name)]
    return pd.DataFrame(plain(records), columns=list(columns)).astype(dict.fromkeys(figures, "float64"))
