"""Limits BLAS to one thread per process: several processes with threaded BLAS run tens of times slower."""

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Environment variables, which BLAS reads when numpy is first imported."""
