"""What a settlement is given: its settings, the rows of its tables, and each unit's energy and power over time."""
