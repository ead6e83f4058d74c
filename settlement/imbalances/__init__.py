"""Imbalances: P.O. 14.4 §12 to §15."""
