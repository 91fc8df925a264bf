"""The paper's expert: a two-output process of the target and one source."""
