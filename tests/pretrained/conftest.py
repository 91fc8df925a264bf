"""Real weights of the smallest Chronos-Bolt, and a Chronos-2 of random weights for what only that kind can do."""

import pytest
import torch
from chronos.chronos2.config import Chronos2CoreConfig
from chronos.chronos2.model import Chronos2Model

from pairgp.model.experts.pretrained import network
from tests.pretrained.tables import TINY


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    monkeypatch.setenv("PAIRGP_PRETRAINED", TINY)
    network._kept.clear()


@pytest.fixture
def runs(monkeypatch):
    """The contexts of each run of a network."""
    found, run = [], network.Network._run

    def counted(self, batch, as_panel):
        found.append(batch)
        return run(self, batch, as_panel)

    monkeypatch.setattr(network.Network, "_run", counted)
    return found


@pytest.fixture
def untrained(tmp_path, monkeypatch):
    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 16)
    own = {"context_length": 2048, "max_output_patches": 64, "quantiles": [n / 10 for n in range(1, 10)], **patches}
    config = Chronos2CoreConfig(d_model=32, d_kv=8, d_ff=32, num_layers=1, num_heads=2, initializer_factor=1.0)
    config.update({"chronos_config": own | {"use_reg_token": True}, "chronos_pipeline_class": "Chronos2Pipeline"})
    torch.manual_seed(0)
    Chronos2Model(config).save_pretrained(folder := tmp_path / "untrained")
    monkeypatch.setenv("PAIRGP_PRETRAINED", str(folder))
    return folder
