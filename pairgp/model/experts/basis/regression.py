"""The `regression` expert: the target as a sum of its sources, with coefficients that may drift."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from pairgp.model.experts.basis.bases import SourcePool
from pairgp.model.experts.basis.expert import BasisExpert, BasisPriors, BasisSample
from pairgp.model.experts.evidence import PENALTY, penalty_for, shares_by
from pairgp.model.experts.priors import LARGE, MEDIUM, SMALL
from pairgp.model.experts.problem import Problem
from pairgp.model.process.points import FEWEST_TO_FIT

# The amplitudes are those of the coefficients and of their drift.
REGRESSION_PRIORS = BasisPriors(amplitudes=(LARGE, SMALL), private=MEDIUM, level=1.0)


@dataclass(frozen=True, kw_only=True)
class SourceRegression(BasisExpert):
    name: Literal["regression"] = "regression"

    @classmethod
    def fit(cls, problem: Problem) -> list[Self]:
        if not problem.leans_on_sources or len(problem.target) < FEWEST_TO_FIT:
            return []
        sample = BasisSample(problem)
        gains = np.array([rank.gain for rank in problem.simultaneous[: len(sample.names)]])
        # Half the coefficients' prior variance is spread evenly, and half by the sources' gains.
        shares = (1 / len(gains) + shares_by(gains, PENALTY)) / 2
        pool = SourcePool("regression", tuple(shares.tolist()), sample.readings)
        return cls.of(sample, pool, REGRESSION_PRIORS, penalty_for(len(problem.target)))
