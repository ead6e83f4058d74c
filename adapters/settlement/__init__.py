"""Settlement folders: their settings, their tables, and the clearing results that feed them."""
