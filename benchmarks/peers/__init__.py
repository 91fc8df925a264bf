"""Other libraries' models. Each module imports its own library, so only the peers in use need be installed."""
