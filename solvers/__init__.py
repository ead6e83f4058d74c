"""Ways to clear an auction: the annex procedures, the reductions, HiGHS and CP-SAT."""
