"""Holidays and other days that a target's structure knows of. An expert that does not know them stands aside there."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.experts.problem import Problem
from pairgp.model.experts.structured.parts.calendar import CalendarPart
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.plumbing.arrays import Flags, Matrix


def calendar_of(problem: Problem) -> tuple[CalendarPart, ...]:
    """Return the calendar parts of the target's best structure."""
    structure = problem.outputs[problem.name].best_structure
    return tuple(part for part in (structure.parts if structure else ()) if isinstance(part, CalendarPart))


def is_ordinary(calendar: Sequence[CalendarPart], x: Matrix, zone: str, step: float) -> Flags:
    """Return whether each input is free of all those calendar effects, in the shape (m,)."""
    clock = Clock(x[:, 0], zone)
    timeline = Timeline("datetime", zone, 0.0, 0.0, step)
    ordinary = np.ones(len(x), bool)
    for part in calendar:
        ordinary &= ~part.columns(clock, timeline).any(axis=1)
    return ordinary
