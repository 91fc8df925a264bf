"""The model's options, and the presets that fill them in. Every layer uses this one definition."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from pairgp.model.axis.durations import seconds_in

Kernel = Literal["gaussian", "matern12", "matern32", "matern52"]
Structure = Literal["convolved", "tied", "separable"]
PenaltyKind = Literal["none", "ridge", "l1", "bridge", "scad"]


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Penalty(_Options):
    """What a pair pays for being linked."""

    kind: PenaltyKind = "l1"
    strength: Annotated[float, Field(ge=0, le=1e9)] | Literal["cv"] = Field(
        "cv", description="λ, or `cv` to choose it for each pair by cross-validation."
    )
    exponent: float = Field(0.5, gt=0, lt=1, description="The bridge penalty's exponent.")
    gamma: float = Field(3.7, gt=2, le=1e6, description="Where SCAD levels off, in multiples of λ.")
    folds: int = Field(3, ge=2, le=20, description="The folds of the cross-validation.")

    @property
    def cross_validated(self) -> bool:
        return self.kind != "none" and self.strength == "cv"


class ModelOptions(_Options):
    """How to fit. A field that is left out takes its preset's default."""

    preset: Literal["auto", "paper"] = "auto"
    kernel: Literal[Kernel, "auto"] | None = None
    structure: Structure | None = None
    penalty: Penalty | None = None
    equal_noise: bool = Field(False, description="One noise level for both outputs of a pair.")
    transform: Literal["none", "log", "auto"] | None = Field(None, description="Fit the values, or their logs.")
    period: Annotated[float, Field(ge=1e-100, le=1e100)] | str | None = Field(
        None, description="A season's length along the first input: a number, or an ISO 8601 duration for times."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="Seeds the folds of the cross-validation.")

    @field_validator("period")
    @classmethod
    def _check_duration(cls, period: float | str | None) -> float | str | None:
        if isinstance(period, str):
            seconds_in(period)
        return period

    def resolved(self) -> "ModelOptions":
        defaults = PRESETS[self.preset]
        return self.model_copy(update={name: value for name, value in defaults.items() if getattr(self, name) is None})


PRESETS: dict[str, dict[str, Any]] = {
    "auto": {"kernel": "auto", "structure": "tied", "penalty": Penalty(kind="none"), "transform": "auto"},
    "paper": {"kernel": "gaussian", "structure": "convolved", "penalty": Penalty(), "transform": "none"},
}


@dataclass(frozen=True)
class Recipe:
    """The parts that a preset adds to the paper's method. The accuracy benchmark switches them off one at a time."""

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
