"""Who pays: P.O. 14.4 §29, and the share of reserve that imbalances bear."""
