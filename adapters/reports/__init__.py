"""Results for people: one self-contained page, and the same tables as a workbook."""
