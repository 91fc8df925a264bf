"""The database's tables and queries. Every query takes a connection, so the caller decides what shares a transaction.

Rows are locked in one order everywhere: dataset, then model, then fit, then task.
"""
