"""Balancing energy: what units, zones and other operators collect or pay for it under P.O. 14.4 §5 to §11.

Upward energy is positive and earns a right to collect (a symbol that begins with DC). Downward energy is negative and
makes an obligation to pay (OP). A negative price turns either round. In the law's symbols, S is up (subir) and B is
down (bajar).
"""
