"""How the service scales: one command per module."""
