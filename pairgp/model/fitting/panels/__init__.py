"""A panel is a group of fitted experts, conditioned on data, that answer together."""
