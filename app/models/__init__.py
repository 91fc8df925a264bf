"""Standing models: named models that are refitted as their dataset changes."""
