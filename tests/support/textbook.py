"""The model written out densely with NumPy, straight from its formulas, and random problems to compare on."""

from types import SimpleNamespace

import numpy as np

from pairgp.model.process.parameters import Parameters
from pairgp.model.process.points import Points

KERNELS = {
    "gaussian": lambda r: np.exp(-(r**2) / 2),
    "matern12": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}


def by_name(parameters):
    """As a pair's reply gives them."""
    record = parameters.to_record()
    return SimpleNamespace(**record | {"outputs": [SimpleNamespace(**one) for one in record["outputs"]]})


def signal_covariance(design, p, x, i, z, j):
    """Between output i at x and output j at z."""
    p = by_name(p)
    kernel, a, b = KERNELS[design.kernel], p.outputs[i], p.outputs[j]
    d = x[:, None, :] - z[None, :, :]

    def link(correlation, own=1.0):
        return own if i == j else correlation

    total = link(p.private_correlation) * a.private_scale * b.private_scale
    total = total * kernel(np.sqrt((d**2 / np.square(a.private_lengths)).sum(axis=2)))
    if p.shared_scale:
        loadings = np.sqrt(2) * np.array([np.cos(p.angle), np.sin(p.angle)])
        m = (np.square(a.shared_lengths) + np.square(b.shared_lengths)) / 2
        overlap = np.sqrt(np.multiply(a.shared_lengths, b.shared_lengths) / m).prod()
        total += p.shared_scale**2 * loadings[i] * loadings[j] * overlap * kernel(np.sqrt((d**2 / m).sum(axis=2)))
    total += link(p.noise_correlation, abs(p.noise_correlation)) * a.noise * b.noise * (d == 0).all(axis=2)
    total += link(p.trend_correlation) * a.trend * b.trend * (x @ z.T) + link(0.0) * a.level * b.level
    cycle = 2 * np.sin(design.frequency * d[..., 0] / 2) ** 2 / p.season_length**2
    fading = d[..., 0] ** 2 / (2 * p.season_decay**2)
    return total + link(p.season_correlation) * a.season * b.season * np.exp(-cycle - fading)


def covariance(design, p, points):
    xs = np.split(points.x, [points.split])[: p.outputs]
    blocks = [[signal_covariance(design, p, x, i, z, j) for j, z in enumerate(xs)] for i, x in enumerate(xs)]
    noise = [np.full(len(x), p["noise"][i] ** 2 * (1 - abs(p["noise_correlation"]))) for i, x in enumerate(xs)]
    return np.block(blocks) + np.diag(np.concatenate(noise) + points.known_noise)


def posterior(design, p, points, query, output):
    """The mean and covariance of the noise-free `output` at `query`."""
    xs = np.split(points.x, [points.split])[: p.outputs]
    cross = np.vstack([signal_covariance(design, p, x, i, query, output) for i, x in enumerate(xs)])
    solved = np.linalg.solve(covariance(design, p, points), cross)
    return solved.T @ points.y, signal_covariance(design, p, query, output, query, output) - cross.T @ solved


def random_points(rng, dimensions, sizes=(9, 7)):
    """A pair in which a few inputs coincide."""
    x = rng.normal(size=(sum(sizes), dimensions))
    x[-3:] = x[:3]
    return Points(x, rng.normal(size=len(x)), rng.uniform(0, 0.05, len(x)), sizes[0])


def random_parameters(rng, dimensions, *, every_term=False):
    def positive(*shape):
        return rng.uniform(0.4, 1.6, shape)

    values = {name: positive(2, dimensions) for name in ("private_lengths", "shared_lengths")}
    values |= {"private_scale": positive(2), "noise": 0.3 * positive(2), "shared_scale": positive()}
    if every_term:
        values |= {name: positive(2) for name in ("level", "trend", "season")}
        values |= {f"{name}_correlation": rng.uniform(-0.9, 0.9) for name in ("noise", "trend", "season")}
        values |= {"season_length": positive(), "season_decay": positive()}
    return Parameters.of(dimensions, 2, angle=rng.uniform(-1.4, 1.4), **values)


def finite_differences(function, at, step=1e-6):
    return np.array([(function(at + step * e) - function(at - step * e)) / (2 * step) for e in np.eye(len(at))])
