"""What a settlement is given: its terms, the rows of its tables, and each unit's series."""
