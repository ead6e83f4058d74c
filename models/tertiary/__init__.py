"""Tertiary regulation (P.O. 7.3): a day of offers, activations and limits."""
