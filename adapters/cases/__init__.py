"""Turn settings and tables into a case: a capacity auction, or a day of tertiary activations.

`loading` is the way in. `contents` says which tables and settings a rule set takes, `settings` reads the settings, and
`assembly` checks the tables against both and hands them to one of two readers, `auction` or `tertiary`. The other
modules read what both kinds of case have.
"""
