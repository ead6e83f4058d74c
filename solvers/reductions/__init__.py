"""Reductions: ways to replace a problem by a smaller one that has the same optimum. All are exact in integers.

Read `models/problem.py` first, which defines lot, bundle, series, rival and headroom group. A solution there is a
choice of bundles, which `fill` completes with divisible MW in price order. Some optimum always has that form, so the
arguments here need only hold for such *filled* solutions. The problem that the reductions leave is called the *core*.

| Module | Its job |
|---|---|
| `stages` | The entry point: minimise the shortfall, then the cost, then break ties |
| `fixing` | Presolve, which is valid for every goal |
| `bid`, `multipliers`, `side_constraints` | Least bid cost, by a Lagrangian bound and reduced-cost fixing |
| `payment`, `pooling` | Least payment and least shortfall, by bounds on prices and by merging lots |
| `parts`, `core` | Split a core into independent parts, and solve each within a limit on the work |
| `tables`, `knapsacks`, `sweep`, `branching` | Solve a part by dynamic programming, with no solver |
"""
