"""Exact figures as JSON values and as DataFrames. Floats appear here, after everything is decided."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Records: TypeAlias = list[dict[str, Any]]


def plain(document: Any) -> Any:
    """The same document with each Decimal as its nearest float, and each message as bare text."""
    if isinstance(document, str):
        return str(document)
    if isinstance(document, dict):
        return {key: plain(value) for key, value in document.items()}
    if isinstance(document, list):
        return [plain(value) for value in document]
    return float(document) if isinstance(document, Decimal) else document


def frame(records: Records, columns: Mapping[str, str]) -> "pd.DataFrame":
    """A table with these columns and dtypes, even when it has no rows."""
    import pandas as pd

    numbers = {name: dtype for name, dtype in columns.items() if dtype != "str"}
    return pd.DataFrame(plain(records), columns=list(columns)).astype(numbers)
