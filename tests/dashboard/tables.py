"""Files as people have them, and their fits."""

import numpy as np
import pandas as pd


def shops(days=140, planned=14, seed=0):
    """Two shops sell two items, and each unit of price loses ten sales. Prices are planned ahead."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2024-01-01", periods=days + planned)
    parts = []
    for shop, size in (("north", 100), ("south", 150)):
        for item in ("tea", "jam"):
            price = rng.choice([2.0, 3.0, 4.0], len(dates))
            sales = (size + 15 * (dates.day_of_week >= 5) - 10 * price + rng.normal(0, 2, len(dates))).round(1)
            sales[days:] = np.nan
            parts.append(pd.DataFrame({"date": dates, "shop": shop, "item": item, "sales": sales, "price": price}))
    return pd.concat(parts)


def months(count=48, start="2021-01-01", names=("tea", "coffee")):
    dates = pd.date_range(start, periods=count, freq="MS")
    rng, season = np.random.default_rng(count), 10 * np.sin(dates.month.to_numpy() * np.pi / 6)
    values = {name: (size * (50 + season + rng.normal(0, 1, count))).round(1) for size, name in enumerate(names, 1)}
    return pd.DataFrame({"month": dates, **values})


def as_text(table):
    return table if isinstance(table, str) else table.to_csv(index=False)


def stored(api, table, **options):
    file = {"file": ("table.csv", as_text(table).encode())}
    return api.call("POST", "/v1/datasets", 201, files=file, params=options)["id"]


def fitted(api, table, model=None, **options):
    body = {"dataset_id": stored(api, table, **options), "model": model or {}}
    return api.ended(api.call("POST", "/v1/fits", 202, json=body)["id"])


def standing(api, name, dataset, **settings):
    api.call("PUT", f"/v1/models/{name}", json={"dataset_id": dataset, **settings})
    return api.read(f"/v1/models/{name}", wait=60)


def appended(api, dataset, table, **options):
    file = {"file": ("more.csv", as_text(table).encode())}
    return api.call("POST", f"/v1/datasets/{dataset}/observations", files=file, params=options)
