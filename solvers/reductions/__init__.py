"""Smaller problems with the same optimum. Each reduction is exact in integers and states its argument.

The arguments speak of filled solutions (`models.problem.fill`), among which there is always an optimum.
"""
