"""Balancing reserve: P.O. 14.4 §17 and §18."""
