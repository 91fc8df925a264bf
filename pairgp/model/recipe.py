"""The parts that a preset adds to the paper's method. The accuracy benchmark switches them off one at a time."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Recipe:
    priors: bool = False
    trend: bool = False
    shared_noise: bool = False
    evidence_weights: bool = False
    disagreement: bool = False
    regression: bool = False
    fleet: bool = False
    averaging: bool = False
    rehearsal: bool = False
    coarse_view: bool = False


RECIPES = {"paper": Recipe(), "auto": Recipe(*(True for _ in fields(Recipe)))}
