"""The weights stage: weights and calibration for a group of like targets, which share what their windows showed.

The weights are exponential weights (`exponential_weights.py`), whose offsets are fitted to the whole group's trials:

    log weight = log odds + soft(gain / temperature) + offset

The intervals are recalibrated by the group's normal scores and the target's own (`calibration.py`). Both are done
twice: for inputs between the target's own, and for those ahead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.fitting.account import final_links, target_warnings, validation_rows
from pairgp.model.fitting.calibration import Calibration, calibrate, totals_of
from pairgp.model.fitting.ensemble import Weighting
from pairgp.model.fitting.exponential_weights import Offsets, fit_offsets, log_weights
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.mixing import log_weights_at, sparse_weights
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix, Vector


def weigh_group(plan: Plan, targets: Sequence[TargetFit]) -> list[TargetFit]:
    """Return the targets with their weights, calibration, links, validation rows and warnings."""
    weighed = []
    for group in [targets] if plan.recipe.sharing else [[target] for target in targets]:
        trials = [(fit.candidates, fit.findings.trials) for fit in group]
        residuals = [sums for fit in group for sums in fit.findings.residuals]
        shared = [(fit_offsets(trials, shape), totals_of(residuals, shape), shape) for shape in (False, True)]
        for fit in group:
            inside, ahead = (_weighting(plan, fit, *of_shape) for of_shape in shared)
            weighed.append(_with_account(plan, replace(fit, inside=inside, ahead=ahead)))
    return weighed


def _weighting(plan: Plan, fit: TargetFit, offsets: Offsets, group_totals: Matrix, ahead: bool) -> Weighting:
    count = fit.findings.count
    calibrated = plan.recipe.calibration and count
    return Weighting(
        tuple(log_weights(fit.candidates, count, ahead, offsets).tolist()),
        calibrate(totals_of(fit.findings.residuals, ahead), group_totals, count) if calibrated else Calibration(),
    )


def _with_account(plan: Plan, fit: TargetFit) -> TargetFit:
    """Return a weighed target with the account of what helped it."""
    candidates, findings = fit.candidates, fit.findings

    def weights(ahead: bool, availability: Sequence[float]) -> Vector:
        logs = np.array((fit.ahead if ahead else fit.inside).log_weights)
        return sparse_weights(log_weights_at(candidates, logs[:, None], np.array(availability)[:, None]))[:, 0]

    # Sources that end with the target have no say ahead, so their account is of its gaps.
    shares = list(zip(candidates, findings.availability, strict=True))
    ahead = findings.ahead and any(available > 1 / 2 for candidate, available in shares if candidate.needs)
    with_sources = weights(ahead, [float(ahead or candidate.inside) for candidate in candidates])
    links = final_links(findings, candidates, with_sources)
    return replace(
        fit,
        links=links,
        share=float(with_sources @ [candidate.multiplies_pairs for candidate in candidates]),
        validation=validation_rows(fit.name, findings, candidates, weights(findings.ahead, findings.availability)),
        warnings=target_warnings(plan, fit.name, candidates, links),
    )
