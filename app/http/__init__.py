"""What every route shares: errors, bodies, paging and the docs page."""
