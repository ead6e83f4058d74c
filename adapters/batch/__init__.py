"""`escalera batch`: many audits, and one summary."""
