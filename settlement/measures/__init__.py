"""Each unit's measure at busbars: P.O. 14.4 Annexes II and III."""
