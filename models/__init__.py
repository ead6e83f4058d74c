"""What a market is: offers, rule sets, validation, pricing, the exact check and the formulations."""
