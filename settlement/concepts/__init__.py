"""The other rights and obligations of P.O. 14.4, a module for each: §23 to §28, and §29 of 2025."""
