"""Time an all-pairs refit after one output gained points, beside a fit of the same data from scratch."""

import argparse
from statistics import median

from benchmarks.scale.fleets import fleet
from benchmarks.scale.prediction import seconds_of
from benchmarks.service import running_service


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.refit", description=__doc__)
    parser.add_argument("--outputs", type=int, default=50)
    parser.add_argument("--points", type=int, default=40)
    options = parser.parse_args()
    *outputs, last = fleet(options.outputs - 1, options.points).outputs
    early, late = ({**last, "x": last["x"][part], "y": last["y"][part]} for part in (slice(-3), slice(-3, None)))
    with running_service() as service:
        client = service.client
        dataset = client.upload([*outputs, early])
        parent = client.fit(dataset)
        client.append(dataset, [late])
        rounds = [(seconds_of(lambda: client.fit(dataset)), seconds_of(lambda: client.refit(parent))) for _ in range(3)]
    scratch, refit = map(median, zip(*rounds, strict=True))
    print(f"From scratch {scratch:.2f} s, refit {refit:.2f} s: {scratch / refit:.1f} times faster")


if __name__ == "__main__":
    main()
