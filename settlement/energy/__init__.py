"""Balancing energy: P.O. 14.4 §5 to §11."""
