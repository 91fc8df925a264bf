"""Writes app/demo/sales.csv: simulated weekly sales, with a known response to price and promotions."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

FILE = Path(__file__).parents[1] / "app/demo/sales.csv"
SEEN, PLANNED, YEAR = 104, 4, 52.18
STORES = [("north", 11, 1.0), ("north", 12, 0.6), ("south", 21, 1.4), ("south", 22, 0.8)]
PRODUCTS = {  # Weekly units, list price, elasticity, a promotion's factor, and the phase of its season.
    "tea": (120, 3.2, -1.8, 1.5, 0.0),
    "coffee": (200, 5.5, -1.5, 1.4, 0.0),
    "juice": (90, 2.4, -2.2, 1.6, np.pi),
}
NEVER_PROMOTED = (22, "juice")


def main() -> None:
    rng, weeks = np.random.default_rng(7), np.arange(SEEN + PLANNED)
    rows: list[tuple[object, ...]] = [("date", "region", "store", "product", "units", "price", "promo")]
    for region, store, size in STORES:
        for product, (usual, list_price, elasticity, lift, phase) in PRODUCTS.items():
            price = list_price * np.where(weeks > YEAR, 1.05, 1.0)
            for start in rng.choice(SEEN - PLANNED, 7, replace=False):
                price[start : start + rng.integers(1, 4)] *= rng.choice([0.9, 0.85, 0.8])
            price, promo = np.maximum(price, 0.75 * list_price).round(2), 1 * (rng.random(len(weeks)) < 0.12)
            if (store, product) == NEVER_PROMOTED:
                promo[:SEEN], promo[SEEN + 1] = 0, 1
            logs = rng.normal(0, 0.012, len(weeks)).cumsum() + 0.18 * np.cos(2 * np.pi * weeks / YEAR + phase)
            logs += rng.normal(0, 0.04, len(weeks)) + elasticity * np.log(price / list_price) + promo * np.log(lift)
            units = rng.poisson(usual * size * np.exp(logs))
            for week in weeks.tolist():
                day, sold = date(2023, 1, 2) + timedelta(weeks=week), units[week] if week < SEEN else ""
                rows.append((day, region, store, product, sold, f"{price[week]:.2f}", promo[week]))
    with FILE.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
