"""How much an input may hold, and the errors for one that holds more.

Each quantity is counted while the file is read, so that a small file cannot use up the machine's memory or time.
"""

from ...models.errors import InputError
from ...models.messages import Message, placed, say
from ...models.quantities import figure

MOST_BYTES = 500_000_000
MOST_MEMBERS = 10_000
"""The files in one zip."""
MOST_ROWS = 20_000_000
MOST_COLUMNS = 3_200
"""Enough for a column for each quarter-hour of a month, and a few more."""
MOST_CELLS = 200_000_000
MOST_STYLES = 100_000
LONGEST_TEXT = 32_767
"""The characters in one cell. It is Excel's limit too."""
LONGEST_SETTINGS = 1_000_000
"""The characters in a TOML file."""
DEEPEST_KEY = 20
"""The levels in a dotted TOML key."""

FREE_BYTES = 20_000_000
"""Any packed file may unpack to this many bytes, however small it is."""
MOST_GROWTH = 200
"""Past `FREE_BYTES`, a packed file may grow this many times. Real tables grow some tenfold."""
FREE_CELLS = 3_000_000
"""Any file may hold this many cells, however small it is."""
CELLS_A_BYTE = 3
"""Past `FREE_CELLS`, a file may hold this many cells for each of its bytes."""


def most_unpacked(packed: bytes) -> int:
    """Return the number of bytes that this compressed file may unpack to."""
    return min(MOST_BYTES, max(FREE_BYTES, MOST_GROWTH * len(packed)))


def most_cells(source: bytes) -> int:
    """Return the number of cells that this file may hold. Blank cells count, up to the last column with a header."""
    return min(MOST_CELLS, max(FREE_CELLS, CELLS_A_BYTE * len(source)))


def over_limit(name: str, limit: int, what: Message) -> InputError:
    """Return the error for the file `name`, which has more than `limit` of something.

    >>> print(over_limit("case.toml", 1000, say("characters")))
    case.toml: has more than the limit of 1,000 characters
    """
    return InputError(placed(name, say("has more than the limit of {limit} {what}", limit=figure(limit), what=what)))


def too_many_rows(name: str, limit: int) -> InputError:
    """Return the error for a table with more than `limit` rows."""
    return over_limit(name, limit, say("rows"))


def too_many_columns(name: str) -> InputError:
    """Return the error for a table with more than `MOST_COLUMNS` columns."""
    return over_limit(name, MOST_COLUMNS, say("columns"))


def too_many_cells(name: str, limit: int) -> InputError:
    """Return the error for a file with more than the `limit` of cells that its size allows."""
    return over_limit(name, limit, say("cells for a file of its size"))


def too_large(name: str, limit: int | None = None) -> InputError:
    """Return the error for a file that unpacks to more than `limit` bytes, which is `MOST_BYTES` by default."""
    limit = limit or MOST_BYTES
    megabytes = limit // 10**6
    if limit < MOST_BYTES:
        cause = say(
            "holds more than the limit of {megabytes} MB unpacked for a file of its size; give it unpacked, as CSV",
            megabytes=megabytes,
        )
    else:
        cause = say("holds more than the limit of {megabytes} MB unpacked", megabytes=megabytes)
    return InputError(placed(name, cause))
