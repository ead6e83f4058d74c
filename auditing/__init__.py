"""Compare a result with the procedure and with the optimum, explain it, and certify it."""
