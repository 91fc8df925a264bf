"""The compiled linear algebra of one dense block. It takes plain arrays, which are the quickest to dispatch on."""
