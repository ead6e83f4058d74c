"""Formulas, the book that they are entered in, and what comes of it."""
