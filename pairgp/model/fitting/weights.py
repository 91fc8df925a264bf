"""The weights stage: weights and calibration for a group of like targets, which share what their windows showed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.fitting.account import final_links, scores_of, warnings_of
from pairgp.model.fitting.calibration import Calibration, calibrate, totals_of
from pairgp.model.fitting.ensemble import Weighting
from pairgp.model.fitting.exponential_weights import Offsets, fit_offsets, log_weights
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.mixing import scores_at, thinned
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix, Vector


def weigh_group(plan: Plan, targets: Sequence[TargetFit]) -> list[TargetFit]:
    found = []
    for group in [targets] if plan.recipe.sharing else [[one] for one in targets]:
        trials = [(fit.candidates, fit.findings.trials) for fit in group]
        residuals = [found for fit in group for found in fit.findings.residuals]
        shown = [(fit_offsets(trials, shape), totals_of(residuals, shape), shape) for shape in (False, True)]
        for fit in group:
            inside, ahead = (_weighting(plan, fit, *of_group) for of_group in shown)
            found.append(_accounted(plan, replace(fit, inside=inside, ahead=ahead)))
    return found


def _weighting(plan: Plan, fit: TargetFit, offsets: Offsets, of_group: Matrix, ahead: bool) -> Weighting:
    count = fit.findings.count
    calibrated = plan.recipe.calibration and count
    return Weighting(
        tuple(log_weights(fit.candidates, count, ahead, offsets).tolist()),
        calibrate(totals_of(fit.findings.residuals, ahead), of_group, count) if calibrated else Calibration(),
    )


def _accounted(plan: Plan, fit: TargetFit) -> TargetFit:
    candidates, findings = fit.candidates, fit.findings

    def weights(ahead: bool, availability: Sequence[float]) -> Vector:
        logs = np.array((fit.ahead if ahead else fit.inside).log_weights)
        return thinned(scores_at(candidates, logs[:, None], np.array(availability)[:, None]))[:, 0]

    # Sources that end with the target have no say ahead, so their account is of its gaps.
    shares = list(zip(candidates, findings.availability, strict=True))
    ahead = findings.ahead and any(own > 1 / 2 for one, own in shares if one.needs)
    with_sources = weights(ahead, [float(ahead or one.inside) for one in candidates])
    links = final_links(findings, candidates, with_sources)
    return replace(
        fit,
        links=links,
        share=float(with_sources @ [one.multiplies_pairs for one in candidates]),
        validation=scores_of(fit.name, findings, candidates, weights(findings.ahead, findings.availability)),
        warnings=warnings_of(plan, fit.name, candidates, links),
    )
