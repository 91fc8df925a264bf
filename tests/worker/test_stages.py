"""The table of stages, and what generic code may know."""

import ast
from dataclasses import dataclass

from pairgp import ModelOptions, Series
from pairgp.model.experts.registry import EXPERTS
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.plumbing.records import Record
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.stages.table import STAGES, Stage
from pairgp.notices import Notice
from tests.support.by_hand import by_hand
from tests.support.service import ROOT, waves
from worker import compute, stages


@dataclass(frozen=True)
class Census(Record):
    stored_as = "census"
    candidates: int


def count(job, _):
    fit = job.read(TargetFit, ["new"])["new"]
    return lambda: [Census(len(fit.candidates))]


def report(job, _):
    census = job.only(Census)
    return lambda: [Notice("census", f"{census.candidates} candidates")]


def test_a_new_stage_is_one_entry_for_the_library_and_the_workers(empty_database_url, monkeypatch):
    added = [Stage(work.__name__, lambda _: [()], work, "census_failed") for work in (count, report)]
    monkeypatch.setattr(stages, "STAGES", (*STAGES, *added))
    for stage in added:
        monkeypatch.setitem(compute.BY_NAME, stage.name, stage)
    series = [Series.of(**one) for one in waves(1)]
    local = LocalJob(series, PlanScope(["new", "old0"], ["new"], None, ModelOptions())).walk([*STAGES, *added])
    with by_hand(empty_database_url) as service:
        fit_id = service.api.start_fit(waves(1))
        service.settle()
        warnings = service.api.read(f"/v1/fits/{fit_id}")["warnings"]
    expected = Notice("census", f"{len(local.of('new').target.candidates)} candidates")
    assert local.warnings == [Notice(one["code"], one["message"]) for one in warnings] == [expected]


def test_only_the_experts_compare_with_an_expert_s_name():
    names = {vars(expert)["name"] for expert in EXPERTS}
    folders = [ROOT / "pairgp/model" / name for name in ("fitting", "stages", "answers")]
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for one in folders for path in one.rglob("*.py")}
    found = [
        f"{path.name}:{node.lineno}"
        for path, tree in trees.items()
        for comparison in ast.walk(tree)
        if isinstance(comparison, ast.Compare)
        for node in ast.walk(comparison)
        if isinstance(node, ast.Constant) and node.value in names
    ]
    assert len(trees) > 50
    assert found == []
