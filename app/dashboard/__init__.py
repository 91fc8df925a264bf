"""The dashboard: static files that use the public API, as any client would."""
