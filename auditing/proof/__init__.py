"""Certificates of optimality: `search` finds one, and `checker` checks it in integers.

`items`, `tables` and `checker` import nothing from the search, the reductions or the MILP. They read the auction's own
blocks, so that a fault in any of those cannot make a false certificate pass.
"""
