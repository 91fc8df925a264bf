"""The model's options, and the presets that fill them in. Every layer uses this one definition."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from datetime import date
from numbers import Integral
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.axis.clock import check_zone
from pairgp.model.axis.days_off import check_holidays
from pairgp.model.axis.durations import seconds_in
from pairgp.model.axis.space import InputKind
from pairgp.model.inputs.meaning import Meaning

Kernel = Literal["gaussian", "matern12", "matern32", "matern52"]
Structure = Literal["convolved", "tied", "separable"]
PenaltyKind = Literal["none", "ridge", "l1", "bridge", "scad"]
Length = Annotated[float, Field(ge=1e-100, le=1e100)] | str
USUAL_SOURCES = 8  # The default of `max_sources` for a fit of many pairs.
MANY_PAIRS = 2000  # With more pairs than this, a fit takes minutes.
LONGEST_HORIZON = 10**9


def _drop_python_reference(schema: dict[str, Any]) -> None:
    """Keep a docstring's Args and Example out of the OpenAPI document, where each field has its own description."""
    if "description" in schema:
        schema["description"] = schema["description"].partition("\n\nArgs:")[0]


class _Options(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, json_schema_extra=_drop_python_reference
    )


class Penalty(_Options):
    """The penalty on the size of a pair's link, which shrinks weak links towards none.

    Args:
        kind: "none", "ridge", "l1", "bridge" or "scad".
        strength: The strength λ, or "cv" to choose it for each pair by cross-validation.
        exponent: The bridge penalty's exponent, between 0 and 1.
        gamma: Where SCAD levels off, in multiples of λ. It must be above 2.
        folds: The number of folds in the cross-validation.

    Example:
        >>> Penalty().cross_validated
        True
        >>> ModelOptions(preset="paper", penalty=Penalty(kind="scad", strength=0.1)).penalty.cross_validated
        False
    """

    kind: PenaltyKind = "l1"
    strength: Annotated[float, Field(ge=0, le=1e9)] | Literal["cv"] = Field(
        "cv", description="The strength λ, or `cv` to choose it for each pair by cross-validation."
    )
    exponent: float = Field(0.5, gt=0, lt=1, description="The bridge penalty's exponent.")
    gamma: float = Field(3.7, gt=2, le=1e6, description="Where SCAD levels off, in multiples of λ.")
    folds: int = Field(3, ge=2, le=20, description="The number of folds in the cross-validation.")

    @property
    def cross_validated(self) -> bool:
        return self.kind != "none" and self.strength == "cv"


class ScaleOption(_Options):
    """What kind of quantity an output is. A reading on a bound may stand for one beyond it."""

    kind: Literal["auto", "linear", "log", "count", "counter", "angle", "category"] = Field(
        "auto",
        description="A `counter` is a running total, which may restart. An `angle` is in degrees. A `category` is a "
        "driver whose numbers are codes.",
    )
    lower: Annotated[float, Field(ge=-1e100, le=1e100)] | None = None
    upper: Annotated[float, Field(ge=-1e100, le=1e100)] | None = None

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        if self.kind in ("counter", "angle", "category") and (self.lower, self.upper) != (None, None):
            raise ValueError(f"the kind {self.kind} takes no bounds. Leave them out")
        return self


class ModelOptions(_Options):
    """The options of a fit. A field that is left out takes its preset's default.

    Args:
        preset: "auto" weighs every expert. "paper" is the paper's product of pairs alone.
        kernel: "gaussian", "matern12", "matern32" or "matern52", or "auto" to choose one.
        structure: The form of a pair's covariance: "convolved", "tied" or "separable".
        penalty: The `Penalty` on a pair's link.
        equal_noise: Whether both outputs of a pair have the same noise level.
        transform: "none" fits the values, "log" their logs, and "auto" chooses.
        seasons: "auto", or up to four lengths along the first input: numbers, or ISO 8601 durations for times.
        period: The length of a single season, as a short form of `seasons`.
        time_zone: The IANA name of the zone whose clock seasons, days and steps follow.
        holidays: A country or region, such as "US" or "DE-BY", or a list of dates.
        scales: Each output's `kind`, `lower` and `upper`, by its name. The name "*" stands for all the others.
        outliers: "auto" sets glitches aside, and "keep" fits every reading.
        max_sources: How many sources each target is paired with. "all" and None take every source. Left out,
            it is 8 where "auto" would make over 2,000 pairs, and otherwise all.
        horizon: How many steps ahead the fit is meant for, which validation then aims at.
        pretrained: Whether to add the network that PAIRGP_PRETRAINED names, for forecasts ahead.
        align: "start" counts each output's inputs from its first, and "none" leaves them as they are.
        seed: The seed of the cross-validation's folds.

    Example:
        >>> options = ModelOptions(seasons=["P7D"], scales={"tank": {"lower": 0, "upper": 100}})
        >>> options.scale_of("tank").upper
        100.0
        >>> options.kernel, options.resolved().kernel
        (None, 'auto')
    """

    preset: Literal["auto", "paper"] = "auto"
    kernel: Literal[Kernel, "auto"] | None = None
    structure: Structure | None = None
    penalty: Penalty | None = None
    equal_noise: bool = Field(False, description="Give both outputs of a pair the same noise level.")
    transform: Literal["none", "log", "auto"] | None = Field(None, description="Fit the values, or their logs.")
    seasons: Literal["auto"] | Annotated[list[Length], Field(max_length=4)] | None = Field(
        None,
        description="Give `auto` to find the seasons, or their lengths along the first input: numbers, or ISO 8601 "
        "durations for times. With times, a number counts the series' own steps.",
    )
    period: Length | None = Field(None, description="The length of a single season, as a short form of `seasons`.")
    time_zone: Annotated[str, AfterValidator(check_zone)] | None = Field(
        None, description="The IANA name of the zone whose clock seasons, days and steps follow. The default is UTC."
    )
    holidays: str | Annotated[list[str], Field(max_length=5000)] | None = Field(
        None, description="Name a country or region, such as `US` or `DE-BY`, or list the holidays' dates."
    )
    scales: dict[str, ScaleOption] = Field(
        {}, description="Each output's kind and bounds, by its name. The name `*` stands for all the others."
    )
    outliers: Literal["auto", "keep"] | None = Field(
        None, description="`auto` sets glitches aside, and `keep` fits every reading."
    )
    max_sources: Annotated[int, Field(ge=1, le=10**6)] | Literal["all"] | None = Field(
        None,
        description="Pair each target with this many of its most promising sources. `all` and null take every source. "
        "Left out, it is 8 where `auto` would make over 2,000 pairs, and otherwise all.",
    )
    horizon: int | None = Field(
        None,
        ge=1,
        le=LONGEST_HORIZON,
        description="How many steps ahead the fit is meant for, which validation then aims at.",
    )
    pretrained: bool = Field(False, description="Add the network that PAIRGP_PRETRAINED names, for forecasts ahead.")
    align: Literal["none", "start"] = Field("none", description="`start` counts each output's inputs from its first.")
    seed: int = Field(0, ge=0, lt=2**63, description="The seed of the cross-validation's folds.")

    @field_validator("period", "seasons")
    @classmethod
    def _check_durations(cls, value: Any) -> Any:
        for length in value if isinstance(value, list) else [value]:
            if isinstance(length, str) and value != "auto":
                seconds_in(length)
        return value

    @field_validator("holidays", mode="before")
    @classmethod
    def _dates_as_text(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        return [day.isoformat()[:10] if isinstance(day, date) else day for day in value]

    @field_validator("holidays")
    @classmethod
    def _check_holidays(cls, value: str | list[str] | None) -> str | list[str] | None:
        check_holidays(value or [])
        return value

    @model_validator(mode="after")
    def _check_seasons(self) -> Self:
        if self.period == "auto":
            seconds_in(self.period)
        if self.period is not None and self.seasons not in (None, [self.period]):
            raise ValueError("period and seasons differ. Give one of them")
        if self.preset == "paper" and (self.seasons == "auto" or len(self.seasons or ()) > 1 or self.holidays):
            raise ValueError("the preset `paper` takes one named season, and no holidays. Use the preset `auto`")
        return self

    @field_validator("pretrained")
    @classmethod
    def _check_pretrained(cls, wanted: bool, others: ValidationInfo) -> bool:
        if wanted and others.data.get("preset") == "paper":
            raise ValueError("the preset `paper` has no other experts than its pairs. Use the preset `auto`")
        return wanted

    @property
    def named_seasons(self) -> list[float | str] | None:
        """The lengths of the seasons that the user named, or None if the fit is to find them."""
        if self.period is not None:
            return [self.period]
        return None if self.seasons == "auto" else self.seasons or []

    @property
    def most_sources(self) -> int | None:
        """The limit on each target's sources, or None if there is none."""
        return None if self.max_sources == "all" else self.max_sources

    def for_pairs(self, count: int) -> "ModelOptions":
        """Return the options for a fit that would have `count` pairs if every source were paired."""
        return self.for_any_size() if self.preset == "auto" and count > MANY_PAIRS else self

    def as_asked(self) -> str:
        """Return the options as JSON that tells a `max_sources` of null from one that was left out."""
        return self.model_dump_json(exclude={"max_sources"} - self.model_fields_set)

    def in_zone(self, zone: str | None) -> "ModelOptions":
        """Return the options with the data's own time zone, unless they name one."""
        return self if self.time_zone or not zone else self.model_copy(update={"time_zone": zone})

    def for_any_size(self) -> "ModelOptions":
        """Return the options with the usual limit on sources, unless the user set `max_sources`."""
        return (
            self if "max_sources" in self.model_fields_set else self.model_copy(update={"max_sources": USUAL_SOURCES})
        )

    def aimed_at(self, horizon: int | None, step: object = None) -> "ModelOptions":
        """Return the options aimed at a question's `horizon`, for a caller that fits and forecasts at once.

        They stay as they are if they have a horizon already, or if a `step` was named, as the horizon then counts other
        steps than the series'.
        """
        if self.horizon or step is not None or not isinstance(horizon, Integral) or horizon < 1:
            return self
        return self.model_copy(update={"horizon": min(int(horizon), LONGEST_HORIZON)})

    def scale_of(self, name: str) -> ScaleOption:
        return self.scales.get(name) or self.scales.get("*") or ScaleOption()

    def is_category(self, name: str, meaning: Meaning) -> bool:
        """Return whether an output is a category. The kind "category" under `*` applies only to drivers."""
        named = name in self.scales or meaning.role != "value"
        return bool(meaning.labels) or (named and self.scale_of(name).kind == "category")

    def is_driver(self, name: str, meaning: Meaning) -> bool:
        return meaning.role != "value" or self.is_category(name, meaning)

    def transform_of(self, name: str) -> str | None:
        kind = self.scale_of(name).kind
        if kind in ("auto", "count", "category"):
            return self.transform
        return "log" if kind == "log" else "none"

    def check_outputs(self, names: Collection[str]) -> None:
        for name in self.scales.keys() - {"*", *names}:
            raise InvalidInput(f"model.scales: {unknown_output(name, names)}")

    def check_inputs(self, kind: InputKind) -> None:
        """Raise unless the options suit the kind of the data's inputs."""
        if kind == "datetime":
            return
        for length in self.named_seasons or ():
            if isinstance(length, str):
                field = "seasons" if self.period is None else "period"
                raise InvalidInput(
                    f"model.{field} is {length!r}, but the inputs are numbers. Give a number in their units."
                )
        if self.holidays:
            raise InvalidInput("model.holidays needs dates or times, but the inputs are numbers. Leave it out.")

    def resolved(self) -> "ModelOptions":
        """Return the options with the preset's default in each field that was left out."""
        defaults = PRESETS[self.preset] | ({} if self.period is None else {"seasons": [self.period]})
        return self.model_copy(update={name: value for name, value in defaults.items() if getattr(self, name) is None})


PRESETS: dict[str, dict[str, Any]] = {
    "auto": {
        "kernel": "auto",
        "structure": "tied",
        "penalty": Penalty(kind="none"),
        "transform": "auto",
        "seasons": "auto",
        "outliers": "auto",
    },
    "paper": {
        "kernel": "gaussian",
        "structure": "convolved",
        "penalty": Penalty(),
        "transform": "none",
        "seasons": [],
        "outliers": "keep",
    },
}


@dataclass(frozen=True)
class Recipe:
    """The parts that a preset adds to the paper's method. The ablation switches them off one at a time."""

    priors: bool = False
    """Whether the processes' parameters have priors."""
    trend: bool = False
    """Whether the processes have a trend term."""
    shared_noise: bool = False
    """Whether the noise of a linked pair's two outputs may be correlated."""
    evidence_weights: bool = False
    """Whether pairs are weighed by their evidence."""
    coarse_view: bool = False
    floors: bool = False
    """Whether counts, floors and ceilings are inferred from the values."""
    markov: bool = False
    """Whether the linear-time solver may be used. Stored fits without it used tiles, and must keep their answers."""
    ensemble: bool = False
    """Whether every expert is a candidate. If not, the product of the pairs answers alone."""
    averaging: bool = False
    disagreement: bool = False
    """Whether the experts' disagreement widens the intervals."""
    fallbacks: bool = False
    validation: bool = False
    peer_windows: bool = False
    sharing: bool = False
    calibration: bool = False
    adjustment: bool = False
    """Whether declared drivers' effects are shared across the table, and taken out before the experts fit."""
    standby: bool = False
    """Whether sources that are absent where a target is likely to be asked get little work."""
    admission: bool = False
    """Whether the experts read only the sources that were admitted."""
    handover: bool = False
    """Whether a forecast stays continuous where a source ends or it reaches zero. Older fits keep their answers."""
    working_days: bool = False
    """Whether a lead between series that skip the weekend counts working days."""
    without: tuple[str, ...] = ()
    """The names of experts to leave out."""


RECIPES = {
    "paper": Recipe(markov=True),
    "auto": replace(
        Recipe(), **dict[str, Any]((switch.name, True) for switch in fields(Recipe) if switch.type is bool)
    ),
}
