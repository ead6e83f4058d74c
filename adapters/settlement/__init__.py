"""Read what a settlement is given: its settings, its tables, clearing results, published prices and statements."""
