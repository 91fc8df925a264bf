"""What holds whether or not the extra `pretrained` is installed. `tests/pretrained` has the rest."""

import subprocess
import sys

import pytest
from pydantic import ValidationError

import pairgp
from app.fits.schemas import NewFit
from pairgp.model.plumbing.postponing import postpone, together
from tests.store.releases.local import open_locally
from tests.support.service import ROOT, waves

INSTALL = r'pip install \\?"pairgp\[pretrained\]'


def test_a_default_fit_imports_no_network():
    code = (
        "import sys, pairgp, app.api; pairgp.forecast({'a': (range(40), [1, 2, 4, 3] * 10)}, 2);"
        "sys.exit(bool({'torch', 'chronos', 'transformers', 'huggingface_hub'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_without_the_extra_the_error_gives_the_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(pairgp.InvalidInput, match=INSTALL):
        pairgp.fit({"a": (range(20), range(20))}, options={"pretrained": True})
    with open_locally(f"sqlite:///{tmp_path}/pairgp.sqlite") as (ask, _):
        dataset = ask("/v1/datasets", {"outputs": waves()})["id"]
        with pytest.raises(AssertionError, match=INSTALL):
            ask("/v1/fits", {"dataset_id": dataset, "model": {"pretrained": True}})


@pytest.mark.parametrize("model", [{"pretrained": "someone/else"}, {"pretrained": True, "preset": "paper"}])
def test_a_caller_cannot_name_a_network_or_add_one_to_the_paper_s_model(model):
    with pytest.raises(ValidationError, match="pretrained"):
        NewFit(dataset_id="any", model=model)


def test_postponed_work_is_done_together_and_answers_keep_their_order():
    squares, batches = {}, []

    def work(numbers):
        batches.append(len(numbers))
        squares.update({one: one**2 for one in numbers})

    def square(number):
        if number % 2 and number not in squares:
            postpone(work, [number])
            work([number])
        return squares.get(number, number**2)

    assert together(square, range(300)) == [one**2 for one in range(300)]
    assert square(301) == 301**2
    assert batches == [128, 22, 1]
