"""The ledger: the formulas of entries, the book that they are entered in, and the finished settlement's records."""
