"""From tables to an auction or a tertiary day."""
