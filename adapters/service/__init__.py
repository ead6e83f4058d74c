"""`escalera serve`: runs over HTTP, kept in SQLite and done by worker processes."""
