"""Energy that the operator redispatches to solve the grid's technical constraints: P.O. 14.4 §20 to §22."""
