"""Files, DataFrames and the command line."""
