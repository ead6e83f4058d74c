"""Certificates of optimality: `search` finds one, and `checker` checks it in integers.

Start with `checker`, which explains the proof. It stands on `items`, `groups`, `prices`, `tables`, `volumes` and
`zones`. None of these seven imports anything from the search, the reductions or the MILP. They read the auction's own
blocks, so that a fault in any of those cannot make a false certificate pass.
"""
