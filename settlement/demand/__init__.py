"""Who pays for the services: demand (P.O. 14.4 §29, §30 of 2025), and imbalances for a part of the cost of reserve."""
