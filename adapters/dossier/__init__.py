"""An audit's dossier: a zip from which anyone can check the audit again. docs/audit.md describes the format.

`writing` makes a dossier and `verification` checks one. Both leave what depends on the market to a `DossierKind`,
which `kinds` chooses. `formats` lists the formats that have been released, and how they differ.
"""
