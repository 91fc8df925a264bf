"""The statistics of a fit: how it is planned, what each stage computes, and the ensemble that answers from it."""
