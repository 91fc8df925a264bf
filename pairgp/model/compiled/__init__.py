"""The inner loops, compiled by numba. They take plain arrays, because those are the quickest to dispatch on."""
