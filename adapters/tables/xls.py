"""Read the binary workbooks of Excel 97 to 2003 (.xls), with xlrd."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from . import styles
from .cells import as_text
from .sheets import MergedRange, SheetOddities, Worksheet


class XlsWorkbook:
    """An open .xls file. Each sheet is loaded only when its rows are asked for."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self._xlrd = xlrd
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True, formatting_info=True
        )
        codes = {
            key: styles.BUILT_IN_FORMATS.get(key) or definition.format_str or ""
            for key, definition in self._book.format_map.items()
        }
        self._formats = [styles.parse_format(codes.get(style.format_key, "")) for style in self._book.xf_list]
        self._epoch = styles.epoch_of(self._book.datemode)

    def sheets(self) -> dict[str, Worksheet]:
        """Return its sheets by their titles."""
        # xlrd has no public way to tell that a sheet is hidden without loading it.
        is_hidden = self._book._sheet_visibility  # noqa: SLF001
        return {
            title: Worksheet(partial(self._rows, index), partial(self._merged, index), bool(is_hidden[index]))
            for index, title in enumerate(self._book.sheet_names())
        }

    def _rows(self, index: int, oddities: SheetOddities) -> Iterator[Sequence[str]]:
        sheet = self._book.sheet_by_index(index)
        oddities.hidden_columns = any(column.hidden for column in sheet.colinfo_map.values())
        for row_number, cells in enumerate(sheet.get_rows(), 1):
            texts = [self._text(cell) for cell in cells]
            row_info = sheet.rowinfo_map.get(row_number - 1)
            if any(texts) and row_info is not None and row_info.hidden:
                oddities.hidden_rows.add(row_number)
            # xlrd does not show formulas, but an empty text is what one with no value leaves.
            if any(cell.ctype == self._xlrd.XL_CELL_TEXT and not cell.value for cell in cells):
                oddities.empty_formulas.add(row_number)
            yield texts if any(texts) else ()

    def _text(self, cell: Any) -> str:
        xlrd = self._xlrd
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
            return styles.number_text(float(cell.value), self._formats[cell.xf_index], self._epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def _merged(self, index: int) -> list[MergedRange]:
        """Return a sheet's merged ranges. xlrd counts rows and columns from 0, and leaves the far ends out."""
        return [
            MergedRange(first_row + 1, past_row, first_column, past_column - 1)
            for first_row, past_row, first_column, past_column in self._book.sheet_by_index(index).merged_cells
        ]
