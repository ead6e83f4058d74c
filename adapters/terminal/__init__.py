"""Results as text for the terminal. Users' text is never read as markup."""
