"""Imbalances, which are the energy that differs from what was programmed and assigned: P.O. 14.4 §12 to §15.

A balance responsible party (BRP) answers for the imbalance of its units. An upward imbalance is more production or
less consumption than planned, and is positive.
"""
