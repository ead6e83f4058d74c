"""Operators' own files, a module to a format."""
