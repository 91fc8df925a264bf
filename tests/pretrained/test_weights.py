"""A fit answers with the weights that it was made with, or not at all."""

import json
import re
import shutil
from pathlib import Path

import pytest
from huggingface_hub import hf_hub_download
from safetensors.torch import load_file, save_file

import pairgp
from pairgp.model.experts.pretrained import network, weights
from tests.pretrained.tables import ON, TINY, monthly


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "weights").mkdir()
    for name in ("config.json", "model.safetensors"):
        shutil.copy(hf_hub_download(TINY, name), folder)
    monkeypatch.setenv("PAIRGP_PRETRAINED", str(folder))
    return folder


def cut_off_from_the_hub(monkeypatch):
    def refuse(*_):
        raise OSError("no route to the hub")

    monkeypatch.setattr(weights, "_downloaded", refuse)


def reopened(model, path):
    """As in a new process."""
    model.save(path / "model.json")
    network._kept.clear()
    network._loaded.cache_clear()
    return pairgp.load(path / "model.json")


def configure(folder, **settings):
    path = folder / "config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | settings))


def means(model, horizon):
    return [row.mean for row in model.forecasts(horizon)]


def test_a_fit_names_its_commit_and_a_copy_in_a_folder_serves_it_offline(tmp_path, monkeypatch, folder):
    monkeypatch.setenv("PAIRGP_PRETRAINED", TINY)
    model = pairgp.fit(monthly(2), options=ON)
    pinned, far = model.choices["pinned"]["pretrained"], means(model, 24)
    assert (pinned["name"], pinned["revision"]) == (TINY, Path(hf_hub_download(TINY, "config.json")).parent.name)
    assert re.fullmatch("[0-9a-f]{40}", pinned["revision"])

    cut_off_from_the_hub(monkeypatch)
    with pytest.raises(pairgp.PairgpError, match=f"{pinned['revision']}.*no route.*PAIRGP_PRETRAINED"):
        means(reopened(model, tmp_path), 24)
    monkeypatch.setenv("PAIRGP_PRETRAINED", str(folder))
    assert means(reopened(model, tmp_path), 24) == far


def test_other_weights_never_answer(tmp_path, monkeypatch, folder):
    cut_off_from_the_hub(monkeypatch)
    model = pairgp.fit(monthly(2), options=ON)
    near = means(model, 12)
    tensors = folder / "model.safetensors"
    save_file({name: 1.01 * one for name, one in load_file(tensors).items()}, tmp_path / "other")
    shutil.move(tmp_path / "other", tensors)

    assert means(reopened(model, tmp_path), 12) == near  # The fit holds these itself.
    with pytest.raises(pairgp.PairgpError, match="its files have changed"):
        means(reopened(model, tmp_path), 24)
    shutil.rmtree(folder)
    with pytest.raises(pairgp.PairgpError, match="the folder is gone"):
        means(reopened(model, tmp_path), 24)


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda folder: (folder / "model.safetensors").rename(folder / "pytorch_model.bin"), "no model.safetensors"),
        (lambda folder: (folder / "adapter_config.json").write_text("{}"), "an adapter"),
        (lambda folder: (folder / "config.json").write_text("{}"), "neither Chronos-2 nor"),
        (lambda folder: configure(folder, transformers_weights="other.bin"), "could load other code"),
        (lambda folder: (folder / "model.safetensors").write_text("cut short"), "is damaged"),
    ],
)
def test_only_whole_safetensors_of_a_known_kind_are_loaded(folder, harm, cause):
    harm(folder)
    with pytest.raises(pairgp.PairgpError, match=cause):
        pairgp.fit(monthly(1), options=ON)


def test_code_that_comes_with_the_weights_is_not_run(folder):
    (folder / "own.py").write_text(f"open({str(folder / 'ran')!r}, 'w')")
    configure(folder, auto_map={"AutoConfig": "own.Config"})

    assert "pretrained" in {row.expert for row in pairgp.fit(monthly(1), options=ON).validation()}
    assert not (folder / "ran").exists()
