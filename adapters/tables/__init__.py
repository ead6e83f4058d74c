"""The one reader of tables, in whatever form people saved them. It knows nothing of any market.

A table passes through these steps, and each finds faults of its own:

1. `files` and `bundles` find the settings and the tables in a folder, a zip, a workbook or a JSON document.
2. `text`, `workbooks` and `frames` open each as a `Table` of texts.
3. `headers` finds its header, and `headings` says which column each cell of it names.
4. `coded` reads the rows, and `long_form` picks the columns and reshapes a wide table.
5. `parsing` parses each distinct text once, with the parsers of `cells`, `times` and `labels`.
6. `periods` works out which day and period each row is of.
"""
