"""An audit's dossier: a zip from which anyone can check it again. docs/audit.md describes the format."""
