"""scikit-learn's Gaussian process on the target alone: Matérn 5/2 plus white noise."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from benchmarks.cases import Case, Forecast
from benchmarks.peers.standardised import standardise

RESTARTS = 3


def forecast(case: Case) -> Forecast:
    data = standardise(case)
    own = data.output == data.target
    kernel = ConstantKernel() * Matern(np.ones(data.x.shape[1]), nu=2.5) + WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, n_restarts_optimizer=RESTARTS, random_state=0)
    with warnings.catch_warnings():
        # Smooth series put the noise on its lower bound, which is a valid fit.
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(data.x[own], data.y[own])
    mean, sd = model.predict(data.held_out_x, return_std=True)
    return data.in_target_units(mean, sd**2)
