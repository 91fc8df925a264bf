"""Score every penalty, structure and kernel of the `paper` preset against a single GP with the same kernel."""

import argparse
from collections.abc import Sequence
from itertools import product
from statistics import fmean
from typing import Literal, get_args

from rich.console import Console
from rich.progress import track

import pairgp
from benchmarks.cases import CaseSet, Forecast
from benchmarks.metrics import error
from benchmarks.paper.arguments import case_file
from benchmarks.paper.methods import fit_case
from benchmarks.paper.tables import beats, markdown
from pairgp.model.inputs.options import Kernel, PenaltyKind, Structure

KERNELS: tuple[Kernel, ...] = ("gaussian", "matern12", "matern32", "matern52")
STRUCTURES: tuple[Structure, ...] = ("convolved", "tied", "separable")
PENALTIES: tuple[PenaltyKind, ...] = get_args(PenaltyKind)


def mean_error(case_set: CaseSet, options: pairgp.ModelOptions, *, alone: bool = False) -> float:
    errors = []
    for case in case_set.cases:
        prediction = fit_case(case, options, alone=alone).predict(case.target, case.x)
        errors.append(error(case_set.metric, case, Forecast(prediction.mean, prediction.variance)))
    return fmean(errors)


def compare(case_set: CaseSet, strength: float | Literal["cv"]) -> str:
    rows, beaten = [], 0
    variants = list(product(KERNELS, STRUCTURES))
    for kernel, structure in track(variants, case_set.name, console=Console(stderr=True)):
        single = mean_error(case_set, pairgp.ModelOptions(preset="paper", kernel=kernel), alone=True)
        errors = [
            mean_error(case_set, pairgp.ModelOptions(preset="paper", kernel=kernel, structure=structure, penalty=one))
            for one in (pairgp.Penalty(kind=kind, strength=strength) for kind in PENALTIES)
        ]
        beaten += sum(beats(each, single) for each in errors)
        rows.append([kernel, structure, *(f"{each:.3f}" for each in (single, *errors))])
    table = markdown(["Kernel", "Structure", "Single GP", *PENALTIES], rows)
    return f"{table}\n\n{beaten} of {len(variants) * len(PENALTIES)} beat the single GP, at strength {strength}."


def penalty_strength(text: str) -> float | Literal["cv"]:
    return pairgp.Penalty(strength="cv" if text == "cv" else float(text)).strength


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper.variants", description=__doc__)
    parser.add_argument("cases", type=case_file, help="a set of cases, as a JSON file")
    parser.add_argument("--strength", type=penalty_strength, default="cv", help="λ, or cv (the default)")
    arguments = parser.parse_args(argv)
    print(compare(arguments.cases, arguments.strength))


if __name__ == "__main__":
    main()
