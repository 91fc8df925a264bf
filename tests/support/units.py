"""Generated fleets, stations and experiments whose truths are known."""

import numpy as np
import pandas as pd

PUMPS = {"time": "day", "keys": ["pump"], "event": "failed"}
STATIONS = {"time": "day", "keys": ["station"], "value": "dust", "attributes": ["east", "north"]}
RUNS = {"inputs": ["speed", "material"], "value": "wear"}
SOFTNESS = {"brass": 3.0, "steel": 1.0, "nylon": 5.0}


def pumps(failed, running, seed=0):
    """Vibration grows to a failure after about 100 days, beside a load that shakes it more. With the true lives."""
    rng, frames, left = np.random.default_rng(seed), [], {}
    for number in range(failed + running):
        life = round(rng.lognormal(4.6, 0.2))
        days = np.arange(life + 1 if number < failed else rng.integers(life // 3, life - 2))
        wear, load = (days / life) ** 3, rng.choice([0.0, 1.0, 2.0], len(days))
        columns = {"vibration": 2 + wear + 2 * load**2 + rng.normal(0, 0.05, len(days)), "load": load}
        columns |= {"heat": 60 - 4 * wear + rng.normal(0, 0.5, len(days)), "failed": 1 * (days == life)}
        frames.append(pd.DataFrame({"pump": number, "day": days, **columns}))
        left |= {number: life - days[-1]} if number >= failed else {}
    return pd.concat(frames, ignore_index=True), pd.Series(left)


def dust_at(east, north, days):
    return 30 + 8 * np.sin(east / 30 + days / 3) + 6 * np.cos(north / 25) * np.sin(days)


def stations(count=30, days=20, seed=0):
    """The last station, "new", has a place and no reading."""
    rng, x = np.random.default_rng(seed), np.arange(days)
    places = {f"s{number}": rng.uniform(0, 100, 2).round(1) for number in range(count)} | {"new": (40.0, 60.0)}
    frames = [
        pd.DataFrame({"station": name, "east": east, "north": north, "day": x, "dust": dust_at(east, north, x)})
        for name, (east, north) in places.items()
    ]
    table = pd.concat(frames, ignore_index=True)
    return table.assign(dust=(table.dust + rng.normal(0, 0.3, len(table))).where(table.station != "new"))


def wear_at(speed, material):
    return SOFTNESS[material] + (speed - 6) ** 2 / 8


def runs():
    """Wear is least for steel, at a speed of 6, where there is no run."""
    rows = [
        (speed, material, wear_at(speed, material)) for material in SOFTNESS for speed in (0.0, 2.0, 4.0, 8.0, 10.0)
    ]
    return pd.DataFrame(rows, columns=["speed", "material", "wear"])
