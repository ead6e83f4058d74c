"""The one reader of tables, in whatever form people saved them. It knows nothing of any market."""
