"""Scores a method on a set, and keeps each case's scores for later runs."""

import hashlib
import json
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.accuracy.methods import Method
from benchmarks.accuracy.scores import Score
from benchmarks.cases import CaseSet


def score_set(method: Method, case_set: CaseSet, keep: Path | None = None) -> Score:
    """The mean over the set's cases. Scores in the folder `keep` are reused while the cases and code are the same."""
    if keep is None:
        return Score.mean_of(_measure(method, case_set))
    path = keep / method.name / f"{case_set.name}-{_fingerprint(method, case_set)}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renamed once whole, so that an interrupted run leaves nothing half written to be reused.
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps([asdict(score) for score in _measure(method, case_set)]), encoding="utf-8")
        draft.replace(path)
    return Score.mean_of([Score(**figures) for figures in json.loads(path.read_text(encoding="utf-8"))])


def _measure(method: Method, case_set: CaseSet) -> list[Score]:
    console = Console(stderr=True)
    label = f"{case_set.name}: {method.name}"
    cases = track(case_set.cases, label, transient=True, console=console, disable=not console.is_terminal)
    with threadpool_limits(limits=1):
        return [Score.of(case_set.metric, case, method.answer(case)) for case in cases]


def _fingerprint(method: Method, case_set: CaseSet) -> str:
    cases = [(case.outputs, case.target, case.x, case.y.tolist(), case.truth.tolist()) for case in case_set.cases]
    digest = hashlib.sha256(json.dumps([case_set.metric, cases]).encode())
    for source in sorted(Path(str(files(method.code))).rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]
