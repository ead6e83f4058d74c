"""The other concepts: P.O. 14.4 §23 to §28."""
