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


class Layout:
    """Where each parameter lies in the vector. `places[name]` has the shape ([2,] [D]): outputs, then dimensions."""

    def __init__(self, dimensions: int, bases: int) -> None:
        self.dimensions, self.bases = dimensions, bases
        self.places: dict[str, Indices] = {}
        defaults: list[float] = []
        starts = []
        for term in TERMS:
            starts.append(len(defaults))
            for one in term.parameters:
                shape = (2,) * one.per_output + (dimensions,) * one.per_dimension
                self.places[one.name] = len(defaults) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
                defaults += [one.default] * self.places[one.name].size
        self.places[BASIS_SCALES] = len(defaults) + np.arange(bases)
        self.defaults = np.array(defaults + [0.0] * bases)
        self.edges = np.array([*starts, len(self.defaults)])
        self.of_output = np.hstack([self.places[one.name].reshape(2, -1) for one in _DECLARED if one.per_output])

    def empty_tables(self) -> Matrix:
        return np.zeros((len(TERMS), 3, WEIGHTS + self.dimensions + EXTRA_ROWS + self.bases))


layout_of = cache(Layout)


@cache
def profiles_of(kernel: Kernel) -> Indices:
    """Each term's profile."""
    return np.array([KERNEL_CODES[kernel] if term.profile is None else term.profile for term in TERMS])


@dataclass(frozen=True, eq=False)
class Parameters:
    """Read them by name: `parameters["noise"][0]`. A lone output's values fill both outputs' places."""

    layout: Layout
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
        """Each value is broadcast over its outputs and dimensions."""
        layout, vector = self.layout, self.vector.copy()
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
        """Those outputs, in that order."""
        vector, places = self.vector.copy(), self.layout.of_output
        vector[places[0]], vector[places[1]] = self.vector[places[outputs[0]]], self.vector[places[outputs[-1]]]
        return Parameters(self.layout, vector, len(outputs))

    def beside(self, second: "Parameters") -> "Parameters":
        """The unlinked pair of two lone outputs. What belongs to neither output is the first's."""
        vector, places = self.vector.copy(), self.layout.of_output
        vector[places[1]] = second.vector[places[0]]
        return Parameters(self.layout, vector, 2)

    def to_record(self) -> dict[str, Any]:
        """As they are stored and reported."""
        outputs: tuple[dict[str, Any], ...] = tuple({} for _ in range(self.outputs))
        record: dict[str, Any] = {"outputs": outputs}
        for one in _DECLARED:
            value = [[], []] if one.needs and not self[one.needs] else self[one.name].tolist()
            if one.per_output:
                for output, own in zip(outputs, value, strict=False):
                    output[one.name] = tuple(own) if one.per_dimension else own
            else:
                record[one.name] = value
        return record | {BASIS_SCALES: tuple(self[BASIS_SCALES].tolist())}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Parameters":
        """A parameter that the record lacks has its default, so records outlive the addition of a term."""
        outputs = record["outputs"]
        values = {name: value for name, value in record.items() if name != "outputs"}
        values |= {name: [own, outputs[-1][name]] for name, own in outputs[0].items() if own != []}
        return cls.of(len(outputs[0][_PER_DIMENSION]), len(outputs), **values)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        as_record = core_schema.plain_serializer_function_ser_schema(cls.to_record)
        return core_schema.no_info_plain_validator_function(cls.from_record, serialization=as_record)
