"""How much an input may hold. Each is counted as it is read, so that a small file cannot take the machine."""

from ...models.errors import InputError

MOST_BYTES = 500_000_000
MOST_MEMBERS = 10_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 3_200
"""A month by the quarter, and a few more."""
MOST_CELLS = 200_000_000
MOST_STYLES = 100_000
LONGEST_TEXT = 32_767
LONGEST_SETTINGS = 1_000_000
DEEPEST_KEY = 20

FREE_BYTES, MOST_GROWTH = 20_000_000, 200
"""Past these bytes, a packed file may grow this many times. Real tables grow some tenfold."""
FREE_CELLS, CELLS_A_BYTE = 3_000_000, 3


def over(name: str, limit: int, what: str) -> InputError:
    return InputError(f"{name}: has more than the limit of {limit:,} {what}")


def most_unpacked(packed: bytes) -> int:
    return min(MOST_BYTES, max(FREE_BYTES, MOST_GROWTH * len(packed)))


def too_large(name: str, limit: int | None = None) -> InputError:
    limit = limit or MOST_BYTES
    reason = " for a file of its size; give it unpacked, as CSV" if limit < MOST_BYTES else ""
    return InputError(f"{name}: holds more than the limit of {limit // 10**6} MB unpacked{reason}")


def most_cells(source: bytes) -> int:
    """Blank cells count, up to the last header."""
    return min(MOST_CELLS, max(FREE_CELLS, CELLS_A_BYTE * len(source)))
