"""The choices that are made before a process's parameters are fitted."""

from dataclasses import dataclass

from pairgp.model.inputs.options import RECIPES, Kernel, Recipe, Structure


@dataclass(frozen=True)
class Design:
    """The fixed form of a process.

    `frequency` is the season's, in radians per unit of the first standardised input. Zero means no season.
    """

    kernel: Kernel
    frequency: float = 0.0
    dimensions: int = 1
    structure: Structure = "tied"
    equal_noise: bool = False
    recipe: Recipe = RECIPES["paper"]

    @property
    def is_markov(self) -> bool:
        """Whether the Kalman filter can solve every term."""
        simple = self.kernel != "gaussian" and self.structure != "convolved" and not self.frequency
        return self.recipe.markov and self.dimensions == 1 and simple

    @property
    def ties_outputs(self) -> bool:
        """Whether the outputs of a pair share parameters even when they are not linked."""
        return self.equal_noise or self.structure == "separable"
