import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng

from benchmarks.paper import links, settings, tables, variants
from benchmarks.paper.__main__ import main
from benchmarks.paper.experiments import Score, experiments


def write_cases(path, case):
    cases = [{"outputs": case.outputs, "target": case.target, "x": case.x, "y": case.truth.tolist()}]
    path.write_text(json.dumps({"metric": "mae", "cases": cases}))
    return str(path)


@pytest.mark.parametrize(
    ("part", "sizes"), [("transfer", [20] * 2), ("1", [10] * 5), ("2", [20] * 49 + [10]), ("3", [7] * 8)]
)
def test_a_setting_has_the_papers_design_and_follows_its_seed(part, sizes):
    draw = experiments(0, None)[part][0].draw

    assert [len(output["y"]) for output in draw(0).outputs] == sizes
    assert len(draw(0).truth) == 50
    assert draw(0).outputs == draw(0).outputs != draw(1).outputs


def test_fewer_outputs_are_a_subset_of_more():
    few, many = (settings.setting_2(default_rng(0), count) for count in (3, 10))

    assert few.outputs == [*many.outputs[:2], many.outputs[-1]]


def test_each_currency_in_turn_has_a_quarter_of_its_weeks_hidden():
    cases = [settings.bundled_rates(default_rng(number), number) for number in range(10)]

    assert len({case.target for case in cases}) == 10
    for case in cases:
        seen = next(output["x"] for output in case.outputs if output["name"] == case.target)
        assert len(case.x) == 13
        assert sorted(seen + case.x) == list(range(52))


def test_a_method_with_fewer_replications_is_compared_on_those_alone():
    ours = Score("Data", "MGCP-RD", 0, mae=1.0, smse=0.0, seconds=1.0)
    scores = [ours, replace(ours, replication=1, mae=9.0), replace(ours, method="MGCP", mae=2.0)]

    assert "| Data | MGCP | 1 | 2.00 | 2.00 | 2.00 | 100% | 1.00 |" in tables.error_table(scores)


def test_a_tie_but_for_rounding_is_no_win():
    ours = Score("Data", "MGCP-RD", 0, mae=1.0, smse=0.0, seconds=1.0)

    assert "| 1.00 | 0% |" in tables.error_table([ours, replace(ours, method="GCP", mae=1 + 1e-6)])


def test_a_growing_penalty_separates_related_pairs_from_unrelated_ones():
    selections = [one for number in range(5) for one in links.selections(0, number, sizes=[64]) if one.penalised]

    assert sum(one.unrelated_cut for one in selections) >= 4
    assert sum(one.related_kept for one in selections) >= 4


def test_l1_at_strength_ten_cuts_the_squares_and_keeps_the_queues():
    found = [link for number in range(10) for link in links.queueing_links(0, number)]

    assert np.mean([linked for source, linked in found if source == "x²"]) <= 0.4
    assert np.mean([linked for source, linked in found if source == "queueing"]) >= 0.9


def test_the_command_writes_a_table_the_scores_and_box_plots(tmp_path):
    rates = write_cases(tmp_path / "mine.json", settings.negative_transfer(default_rng(0)))
    main(["--only", "transfer", "4", "links", "--replications", "2", "--rates", rates, "--output", str(tmp_path)])

    report = (tmp_path / "results.md").read_text(encoding="utf-8")
    scores = list(csv.DictReader((tmp_path / "scores.csv").read_text().splitlines()))
    assert "Setting IV uses the cases in mine.json" in report
    assert "| Negative transfer | MGCP | 2 |" in report
    assert "| x² | 8 |" in report
    methods = [score["method"] for score in scores if score["experiment"] == "Setting IV"]
    assert methods == ["MGCP-RD", "BIVARIATE", "GCP", "MGCP", "MGCP-I", "MGCP-P"]
    assert (tmp_path / "errors.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--replications", "0"], "1 or more"),
        (["--rates", "no.json"], "not a JSON"),
        (["--rates", "odd.json"], "cases"),
        (["--rates", "plane.json"], "one number for each input"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "odd.json").write_text("{}")
    write_cases(tmp_path / "plane.json", replace(settings.setting_1(default_rng(0)), x=[[0.0, 1.0]]))

    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_every_variant_beats_a_single_gp_across_a_gap(tmp_path, capsys):
    x = np.linspace(0, 4 * np.pi, 24)
    curves = {"source": (np.sin, x), "target": (np.sin, x[(x < 4) | (x > 10)])}
    cases = write_cases(tmp_path / "gap.json", settings.simulate(default_rng(0), curves, noise=0.05, end=4 * np.pi))

    variants.main([cases, "--strength", "1"])

    assert "60 of 60 beat the single GP" in capsys.readouterr().out
