"""What every route shares: access, errors, bodies, paging, logging and the docs page."""
