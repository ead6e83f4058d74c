"""The commands, a module for each family. `adapters.cli` puts them together."""
