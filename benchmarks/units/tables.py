"""Generated tables whose truths are known."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from benchmarks.cases import Array
from pairgp.tables.options import TableArguments

PUMPS: TableArguments = {"time": "day", "keys": ["pump"], "event": "failed", "known": ["load"]}
STATIONS: TableArguments = {"time": "day", "keys": ["station"], "value": "dust", "attributes": ["east", "north"]}
LONGEST_LIFE = 4000
HARDNESS = {"brass": 1.6, "steel": 1.0, "nylon": 2.4}


def pumps(count: int, seed: int, sound_for: float = 30, watched_for: int = 250) -> tuple[pd.DataFrame, pd.Series]:
    """Return a fleet, and the days that each running pump has left.

    A fault begins at random, after `sound_for` days on average, and then grows with the load until the pump fails.
    """
    rng, frames, left, days = np.random.default_rng(seed), [], dict[str, int](), np.arange(LONGEST_LIFE)
    for name in (f"p{number}" for number in range(1, count + 1)):
        load = rng.choice([0.7, 1.0, 1.3], len(days))
        wear = np.cumsum((days > rng.exponential(sound_for)) * rng.lognormal(-4.2, 0.25) * load)
        life, watched = np.searchsorted(wear, 1), rng.integers(30, watched_for)
        columns = {
            "load": load,
            "vibration": 2 + wear**2 + load**2 + rng.normal(0, 0.05) + rng.normal(0, 0.06, len(days)),
            "heat": 55 + 8 * load + 4 * wear + rng.normal(0, 0.8, len(days)),
            "failed": 1 * (days == life),
        }
        frames.append(pd.DataFrame({"pump": name, "day": days, **columns})[: min(life, watched) + 1])
        left |= {name: int(life - watched)} if life > watched else {}
    return pd.concat(frames, ignore_index=True), pd.Series(left)


def stations(count: int, days: int, seed: int) -> pd.DataFrame:
    """Dust over a square of 100 km: a lasting pattern, weather that changes daily, and each station's own noise."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, (count, 2)).round(1)

    def field(reach: float, draws: int) -> Array:
        apart = cdist(places, places) / reach
        return rng.multivariate_normal(np.zeros(count), (1 + apart) * np.exp(-apart), draws)

    dust = 20 * np.exp(0.25 * field(20, 1) + 0.3 * field(40, days) + rng.normal(0, 0.04, (days, count)))
    dates = pd.date_range("2025-03-01", periods=days)
    frames = [
        pd.DataFrame({"station": f"s{number}", "east": east, "north": north, "day": dates, "dust": own})
        for number, ((east, north), own) in enumerate(zip(places, dust.T, strict=True), 1)
    ]
    return pd.concat(frames, ignore_index=True)


def tool_wear(runs: pd.DataFrame, coarse: bool = False) -> Array:
    """It is least for steel, near a speed of 6 and a feed of 0.35. A `coarse` simulation has the optimum elsewhere."""
    speed, feed = runs.speed.to_numpy(float), runs.feed.to_numpy(float)
    shape = 1 + (speed - 6 - 0.5 * coarse) ** 2 / 10 + 4 * (feed - 0.35) ** 2 + 0.15 * np.sin(speed * feed * 2)
    wear: Array = (1 - 0.2 * coarse) * shape * runs.material.map(HARDNESS).to_numpy(float)
    return wear


def tool_runs(count: int, seed: int) -> pd.DataFrame:
    """A Latin hypercube, with the materials in turn."""
    rng = np.random.default_rng(seed)
    speed, feed = ((rng.permutation(count) + rng.random(count)) / count for _ in range(2))
    return pd.DataFrame(
        {"speed": (10 * speed).round(2), "feed": feed.round(2), "material": np.resize(list(HARDNESS), count)}
    )


def experiment(coarse: int, fine: int, seed: int) -> pd.DataFrame:
    """So many runs of a coarse simulation, and of a fine one."""
    cheap, dear = tool_runs(coarse, seed), tool_runs(fine, seed + 100)
    return pd.concat(
        [cheap.assign(coarse=tool_wear(cheap, True)), dear.assign(fine=tool_wear(dear))], ignore_index=True
    )
