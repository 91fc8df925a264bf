"""Gets the compiled code ready before any request needs it."""

import numpy as np

from pairgp.model.library import fit_series
from pairgp.model.options import ModelOptions
from pairgp.model.series import Series


def warm_up() -> None:
    """Compile every inner loop, or load it from the cache, by fitting a tiny pair."""
    x = np.linspace(0, 3, 6)
    series = [Series.of("a", x[:5], np.sin(x[:5])), Series.of("b", x, np.sin(x) + x / 9)]
    x = np.arange(24.0)
    fit_series(
        [Series.of("a", x, np.sin(x**2)), Series.of("b", x, np.sin(x**2) + np.cos(x) / 9)], ["a"], None, ModelOptions()
    )
    fit_series(series, ["a"], None, ModelOptions()).predict("a", x, explain=True, components=True)
