"""Failures that come from what is, or is not, stored."""

from pairgp.errors import PairgpError


class NotFound(PairgpError):
    code = "not_found"


class DatasetNotFound(NotFound):
    code = "dataset_not_found"

    def __init__(self, dataset_id: str) -> None:
        super().__init__(f"There is no dataset {dataset_id[:64]!r}. GET /v1/datasets lists those that exist.")


class FitNotFound(NotFound):
    def __init__(self, fit_id: str, kind: str = "fit") -> None:
        super().__init__(f"There is no {kind} {fit_id[:64]!r}. GET /v1/{kind}s lists those that exist.")
        self.code = f"{kind}_not_found"


class ModelNotFound(NotFound):
    code = "model_not_found"


class RuleNotFound(NotFound):
    code = "rule_not_found"


class Conflict(PairgpError):
    code = "conflict"


class DatasetInUse(Conflict):
    code = "dataset_in_use"


class FitNotFinished(Conflict):
    code = "fit_not_finished"


class FitUnusable(Conflict):
    code = "fit_unusable"


class FitPinned(Conflict):
    code = "fit_pinned"
