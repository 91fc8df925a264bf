"""GPyTorch's Hadamard multitask model: a rank-2 `IndexKernel` times Matérn 5/2, fitted jointly and exactly."""

from typing import Any

import gpytorch
import torch

from benchmarks.cases import Case, Forecast
from benchmarks.peers.standardised import standardise

RANK = 2
ADAM_STEPS = 100
LEARNING_RATE = 0.1


class HadamardModel(gpytorch.models.ExactGP):  # type: ignore[misc]
    def __init__(self, x: torch.Tensor, output: torch.Tensor, y: torch.Tensor, output_count: int) -> None:
        super().__init__((x, output), y, gpytorch.likelihoods.GaussianLikelihood())
        self.mean = gpytorch.means.ConstantMean()
        self.input_kernel = gpytorch.kernels.MaternKernel(nu=2.5, ard_num_dims=x.shape[1])
        self.output_kernel = gpytorch.kernels.IndexKernel(num_tasks=output_count, rank=RANK)

    def forward(self, x: torch.Tensor, output: torch.Tensor) -> Any:
        covariance = self.input_kernel(x).mul(self.output_kernel(output))
        return gpytorch.distributions.MultivariateNormal(self.mean(x), covariance)


def forecast(case: Case, threads: int = 1) -> Forecast:
    torch.set_num_threads(threads)
    torch.manual_seed(0)
    data = standardise(case)
    x, y, held_out_x = (torch.from_numpy(values) for values in (data.x, data.y, data.held_out_x))
    model = HadamardModel(x, torch.from_numpy(data.output)[:, None], y, data.output_count).double()
    # With its fast computations off, GPyTorch uses a Cholesky factor at every size.
    with gpytorch.settings.fast_computations(covar_root_decomposition=False, log_prob=False, solves=False):
        _train(model)
        model.eval()
        with torch.no_grad():
            predicted = model.likelihood(model(held_out_x, torch.full((len(held_out_x), 1), data.target)))
            return data.in_target_units(predicted.mean.numpy(), predicted.variance.numpy())


def _train(model: HadamardModel) -> None:
    model.train()
    optimiser = torch.optim.Adam(model.parameters(), lr=LEARNING_RATE)
    log_likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    for _ in range(ADAM_STEPS):
        optimiser.zero_grad()
        (-log_likelihood(model(*model.train_inputs), model.train_targets)).backward()
        optimiser.step()
