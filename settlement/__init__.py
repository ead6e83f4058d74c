"""From award to money: the settlement of P.O. 14.4, and the life of each service after its auction.

Start at `chapters.py`, which runs the sections in order. A module named `s08_...` holds §8 of P.O. 14.4, and
`editions.py` says which formulas each edition of the procedure uses. Formulas keep the law's symbols: one that begins
with DC is a right to collect (derecho de cobro), and one that begins with OP is an obligation to pay.
"""
