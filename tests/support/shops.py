"""Small keyed tables whose totals are known."""

import numpy as np
import pandas as pd

TABLE = {"time": "day", "keys": ["region", "shop"], "value": "units"}


def shops(count=6, days=84, common=10.0, own=3.0, start="2024-01-01", seed=0):
    """Each sells 100 a day, with a shock that all share and one of its own. 1 January 2024 is a Monday."""
    rng, times = np.random.default_rng(seed), pd.date_range(start, periods=days)
    shock = 100 + rng.normal(0, common, days)
    own_rows = (
        pd.DataFrame({"day": times, "region": "ab"[shop % 2], "shop": shop, "units": shock + rng.normal(0, own, days)})
        for shop in range(count)
    )
    return pd.concat(own_rows, ignore_index=True)
