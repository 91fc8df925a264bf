"""The values of every term's parameters, for one output or a pair, on standardised inputs and outputs."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from pairgp.model.inputs.options import Kernel
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.terms import TERMS
from pairgp.model.process.terms.bases import BASIS_SCALES
from pairgp.model.process.terms.geometry import EXTRA_ROWS
from pairgp.model.process.terms.profiles import KERNEL_CODES
from pairgp.model.process.terms.term import WEIGHTS

_DECLARED = [parameter for term in TERMS for parameter in term.parameters]
_PER_DIMENSION = next(parameter.name for parameter in _DECLARED if parameter.per_dimension and not parameter.needs)


class ParameterLayout:
    """The place of each parameter in the vector. `places[name]` has the shape ([2,] [D]): outputs, then dimensions."""

    def __init__(self, dimensions: int, bases: int) -> None:
        self.dimensions, self.bases = dimensions, bases
        self.places: dict[str, Indices] = {}
        defaults: list[float] = []
        starts = []
        for term in TERMS:
            starts.append(len(defaults))
            for parameter in term.parameters:
                shape = ((2,) if parameter.per_output else ()) + ((dimensions,) if parameter.per_dimension else ())
                self.places[parameter.name] = len(defaults) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
                defaults += [parameter.default] * self.places[parameter.name].size
        self.places[BASIS_SCALES] = len(defaults) + np.arange(bases)
        self.defaults = np.array(defaults + [0.0] * bases)
        self.edges = np.array([*starts, len(self.defaults)])
        self.of_output = np.hstack(
            [self.places[parameter.name].reshape(2, -1) for parameter in _DECLARED if parameter.per_output]
        )

    def empty_tables(self) -> Matrix:
        """Return zeros of the shape (terms, 3 parts, columns). `terms/term.py` says what a table holds."""
        return np.zeros((len(TERMS), 3, WEIGHTS + self.dimensions + EXTRA_ROWS + self.bases))


layout_of = cache(ParameterLayout)


@cache
def profiles_of(kernel: Kernel) -> Indices:
    """Return the code of each term's profile."""
    return np.array([KERNEL_CODES[kernel] if term.profile is None else term.profile for term in TERMS])


@dataclass(frozen=True, eq=False)
class Parameters:
    """Values that are read by name: `parameters["noise"][0]`. A lone output's values fill both outputs' places."""

    layout: ParameterLayout
    vector: Vector
    outputs: int = 1

    @classmethod
    def of(cls, dimensions: int, outputs: int = 1, **values: ArrayLike) -> "Parameters":
        layout = layout_of(dimensions, 0)
        return cls(layout, layout.defaults, outputs).changed(**values)

    def __getitem__(self, name: str) -> Any:
        return self.vector[self.layout.places[name]]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Parameters)
            and self.outputs == other.outputs
            and np.array_equal(self.vector, other.vector)
        )

    def __hash__(self) -> int:
        return hash(self.vector.tobytes())

    def changed(self, **values: Any) -> "Parameters":
        """Return a copy with some values replaced. Each is broadcast over its outputs and dimensions."""
        layout = self.layout
        vector = self.vector.copy()
        if BASIS_SCALES in values:
            layout = layout_of(layout.dimensions, len(values[BASIS_SCALES]))
            vector = np.resize(vector, len(layout.defaults))
        for name, value in values.items():
            vector[layout.places[name]] = value
        return Parameters(layout, vector, self.outputs)

    def with_vector(self, vector: Vector) -> "Parameters":
        moved = Parameters(self.layout, vector.copy(), self.outputs)
        return moved if self.outputs == 2 else moved.select(0)

    def select(self, *outputs: int) -> "Parameters":
        """Return the parameters of the given outputs, in that order."""
        vector = self.vector.copy()
        places = self.layout.of_output
        vector[places[0]], vector[places[1]] = self.vector[places[outputs[0]]], self.vector[places[outputs[-1]]]
        return Parameters(self.layout, vector, len(outputs))

    def beside(self, second: "Parameters") -> "Parameters":
        """Return the unlinked pair of two lone outputs. What belongs to neither output is taken from the first."""
        vector = self.vector.copy()
        places = self.layout.of_output
        vector[places[1]] = second.vector[places[0]]
        return Parameters(self.layout, vector, 2)

    def to_record(self) -> dict[str, Any]:
        """Return the parameters as they are stored and reported."""
        outputs: tuple[dict[str, Any], ...] = tuple({} for _ in range(self.outputs))
        record: dict[str, Any] = {"outputs": outputs}
        for parameter in _DECLARED:
            value = [[], []] if parameter.needs and not self[parameter.needs] else self[parameter.name].tolist()
            if parameter.per_output:
                for output, entry in zip(outputs, value, strict=False):
                    output[parameter.name] = tuple(entry) if parameter.per_dimension else entry
            else:
                record[parameter.name] = value
        return record | {BASIS_SCALES: tuple(self[BASIS_SCALES].tolist())}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Parameters":
        """Read a stored record.

        A parameter that it lacks has its default, so records outlive the addition of a term.
        """
        outputs = record["outputs"]
        values = {name: value for name, value in record.items() if name != "outputs"}
        values |= {name: [first, outputs[-1][name]] for name, first in outputs[0].items() if first != []}
        return cls.of(len(outputs[0][_PER_DIMENSION]), len(outputs), **values)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        as_record = core_schema.plain_serializer_function_ser_schema(cls.to_record)
        return core_schema.no_info_plain_validator_function(cls.from_record, serialization=as_record)
