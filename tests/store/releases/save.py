"""Writes this release's files from `Model.save`, and their answers: `python -m tests.store.releases.save`.

Run it for each release, with the extra `pretrained`. The files of a release that is out must never change.
"""

import gzip
import json
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pairgp
from tests.support.curves import fleet

FOLDER = Path(__file__).parent


def outages(rng):
    """A twin that is out with the target, a source that is not, one that leads it, and a glitch."""
    level = np.convolve(rng.normal(size=144), 0.8 ** np.arange(20), "valid") + 3 * np.sin(np.arange(125) * np.pi / 6)
    x, kept = np.arange(120), np.delete(np.arange(120), np.arange(50, 70))
    table = {name: (kept, 20 + level[kept] + rng.normal(0, 0.1, 100)) for name in ("t", "twin")}
    table["t"][1][10] += 40
    table |= {"far": (x, level[:120] + rng.normal(0, 0.5, 120)), "lead": (x, level[5:] + rng.normal(0, 0.5, 120))}
    return table, {}, [3.5, 49.5, 50, 60, 120, 123, 130]


def young_unit(rng):
    x, (target, *others) = fleet(rng, 7)
    return {"t": (x[:7], target[:7])} | {str(i): (x, y) for i, y in enumerate(others)}, {"max_sources": 3}, [5, 8, 10]


def borrowed_season(rng):
    months = np.arange("2018-01", "2023-01", dtype="datetime64[M]")
    sales = (100 + 40 * (np.arange(60) % 12 == 11)) * np.exp(rng.normal(0, 0.02, (2, 60)))
    return {"t": (months[-14:], sales[0, -14:]), "old": (months, sales[1])}, {}, ["2023-01-01", "2023-12-01"]


def counts(rng):
    return {"t": (np.arange(60), rng.poisson(1.5, 60))}, {}, [60, 65]


def bounded(rng):
    y = np.minimum(70 + np.arange(40) + rng.normal(0, 2, 40), 100)
    return {"t": (np.arange(40), y)}, {"scales": {"t": {"lower": 0, "upper": 100}}}, [20.5, 41, 50]


def paper(rng):
    x = np.linspace(0, 6, 15)
    table = {"t": (x[:9], np.sin(x[:9])), "s": (x, np.sin(x) + rng.normal(0, 0.05, 15))}
    return table, {"preset": "paper"}, [1, 5]


def pooled(rng):
    y = 40 + 3 * np.sin(np.arange(100) * np.pi / 6) + rng.normal(0, 1, (5, 100)).cumsum(axis=1)
    return dict(zip("tabcd", ((np.arange(100), own) for own in y), strict=True)), {"horizon": 8}, [100, 103, 107]


def pretrained(rng):
    """The fit holds the network's answers for these steps, so reading it needs no network."""
    table, options, x = pooled(rng)
    return table, options | {"pretrained": True}, x


def lumpy(rng):
    return {"t": (np.arange(80), rng.choice([0, 0, 0, 0, 0, 24, 60], 80))}, {}, [80, 85]


def attributed(rng):
    """A young unit, among older ones whose slope follows their dose."""
    x, doses = np.arange(20), {"t": 2.5, "a": 1, "b": 2, "c": 3, "d": 4, "e": 5}
    curves = {name: dose * x + rng.normal(0, 0.3, 20) for name, dose in doses.items()}
    curves["t"][3:] = np.nan
    return (
        [
            pairgp.Series.of(name, x, y, variable="growth", attributes={"dose": doses[name]})
            for name, y in curves.items()
        ],
        {},
        [5, 15],
    )


def many_days(rng):
    """Long enough for the direct expert."""
    x = np.arange("2024-01-01T00", "2024-05-01T00", 6, dtype="datetime64[h]")
    y = 50 + np.resize([0, 9, 14, 4], len(x)) + rng.normal(0, 0.5, len(x)).cumsum()
    return {"t": (x, y.round(1))}, {"horizon": 4}, ["2024-05-01T00:00", "2024-05-01T12:00"]


def answers(model, x):
    answer = model.predict("t", x, quantiles=[0.1, 0.9], explain=True, components=True, samples=2)
    fields = ("mean", "median", "variance", "latent_variance", "lower", "upper", "quantiles", "samples")
    return {name: getattr(answer, name).tolist() for name in fields} | {
        "experts": {one.name: [one.weights.tolist(), one.mean.tolist()] for one in answer.experts},
        "components": {one.name: one.values.tolist() for one in answer.components},
        "warnings": [one.code for one in answer.warnings],
        "total": model.total("t", x).model_dump(exclude={"warnings"}),
        "anomalies": [[one.y, one.expected, one.upper] for one in model.anomalies("t", level=0.8)],
        "episodes": [[one.kind, one.size] for one in model.episodes()],
        "pairs": json.loads(json.dumps(model.pairs("t"))),
        "seasons": model.choices["seasons"],
    }


def main():
    path, lines = FOLDER / f"{version('pairgp')}.models.jsonl.gz", []
    if path.exists():
        raise SystemExit(f"{path.name} exists. Raise the package's version, and install it again.")
    with TemporaryDirectory() as folder:
        for make in (
            outages,
            young_unit,
            borrowed_season,
            counts,
            bounded,
            paper,
            pooled,
            pretrained,
            lumpy,
            attributed,
            many_days,
        ):
            table, options, x = make(np.random.default_rng(0))
            pairgp.fit(table, targets="t", options=options).save(file := Path(folder, "model.json"))
            saved = {"name": make.__name__, "file": file.read_text(), "x": x}
            lines.append(json.dumps(saved | {"answers": answers(pairgp.load(file), x)}))
    path.write_bytes(gzip.compress("\n".join(lines).encode(), mtime=0))


if __name__ == "__main__":
    main()
