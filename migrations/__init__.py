"""Alembic migrations, run by `pairgp migrate` and `pairgp serve`."""
