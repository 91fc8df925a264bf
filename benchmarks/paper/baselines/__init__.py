"""The models that the paper compares with. Like its study, they take one input dimension and Gaussian kernels."""
