"""The compiled linear algebra of one block of points. It takes plain arrays, which are the quickest to dispatch on."""
