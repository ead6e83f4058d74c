"""What follows each auction under its service's procedure: RPAS (P.O. 3.9), tertiary (7.3) and SRAD (7.5)."""
