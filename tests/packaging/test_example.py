from app.demo import run_demo
from app.demo.example import TARGET, load_example
from scripts.derive_demo_rates import DESTINATION, derive
from tests.support.servers import free_port


def test_the_bundled_rates_are_those_of_the_ecb_history():
    assert DESTINATION.read_text() == derive()


def test_only_the_hidden_stretch_of_the_target_is_missing():
    example = load_example()
    outputs = example.outputs
    missing = [
        (output["name"], day)
        for output in outputs
        for day, y in zip(output["x"], output["y"], strict=True)
        if y is None
    ]

    assert [len(output["x"]) for output in outputs] == [52] * 10
    assert missing == [(TARGET, day) for day in example.hidden] != []


def test_the_demo_says_so_when_the_service_has_stopped(capsys):
    run_demo(f"http://127.0.0.1:{free_port()}")
    assert "The example did not finish" in capsys.readouterr().out
