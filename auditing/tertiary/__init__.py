"""The audit of a day of tertiary regulation."""
