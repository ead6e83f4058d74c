"""What providers are paid for holding balancing reserve, and pay for failing to hold it: P.O. 14.4 §17 and §18."""
