"""Technical constraints: P.O. 14.4 §20 to §22."""
