import numpy as np
import pandas as pd

TINY = "amazon/chronos-bolt-tiny"
ON = {"pretrained": True, "horizon": 12}


def monthly(count=6, length=84):
    rng, steps = np.random.default_rng(0), np.arange(length)
    shape = 50 + 2 * np.sin(steps * np.pi / 6)
    columns = {f"shop {n}": (n + 1) * (shape + rng.normal(0, 1, length).cumsum()) for n in range(count)}
    return pd.DataFrame(columns, pd.date_range("2015-01-01", periods=length, freq="MS", name="month"))


def heated(length=500, planned=12):
    """Daily gas use that follows the cold, which is known ahead."""
    rng = np.random.default_rng(0)
    cold = np.convolve(rng.normal(size=length + planned + 39), 0.9 ** np.arange(40), "valid")
    gas = np.where(np.arange(len(cold)) < length, 50 + 3 * cold + rng.normal(0, 0.5, len(cold)), np.nan)
    return pd.DataFrame({"day": pd.date_range("2022-01-01", periods=len(cold)), "gas": gas, "cold": cold})


def opinion(model, target, name="(pretrained)", **question):
    return next(one for one in model.predict(target, explain=True, **question).experts if one.name == name)
