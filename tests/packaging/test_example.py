import pairgp
from app.demo import run_demo
from app.demo.example import TARGET
from scripts.derive_demo_rates import DESTINATION, derive
from tests.support.servers import free_port


def test_the_bundled_rates_are_those_of_the_ecb_history():
    assert DESTINATION.read_text() == derive()


def test_the_examples_sources_help_in_a_gap_and_it_beats_the_naive_forecast_ahead():
    model = pairgp.fit(DESTINATION.with_name("jobs.csv"), targets=TARGET)
    gap, ahead = model.backtest(TARGET, holdout="gap"), model.backtest(TARGET, holdout="ahead", horizon=12)
    assert gap.model.mae < gap.single_output.mae
    assert ahead.model.mae < ahead.baseline.mae


def test_the_demo_says_so_when_the_service_has_stopped(capsys):
    run_demo(f"http://127.0.0.1:{free_port()}")
    assert "The example did not finish" in capsys.readouterr().out
