"""Writes the simulated tables of the guides to remaining life, new units and experiments."""

from pathlib import Path

from benchmarks.units import tables

FOLDER = Path(__file__).parents[1] / "app/demo"


def main() -> None:
    tables.pumps(30, seed=7, watched_for=160)[0].round(2).to_csv(FOLDER / "pumps.csv", index=False)
    tables.stations(20, 21, seed=7).round({"dust": 1}).to_csv(FOLDER / "stations.csv", index=False)
    tables.experiment(45, 9, seed=7).round(4).to_csv(FOLDER / "runs.csv", index=False)


if __name__ == "__main__":
    main()
