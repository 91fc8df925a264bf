"""Starting fits, following them, and reading their pairs."""
