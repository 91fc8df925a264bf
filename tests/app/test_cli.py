import subprocess
import sys

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.support.service import ROOT


@pytest.mark.parametrize(
    ("command", "environment", "remedy"),
    [
        ("worker", {"PAIRGP_BROKER_URL": ""}, "needs PAIRGP_BROKER_URL"),
        ("serve", {"PAIRGP_WORKERS": "0"}, "PAIRGP_WORKERS"),
        ("migrate", {"PAIRGP_DATABASE_URL": "mysql://me:secret@db"}, "postgresql://"),
        ("migrate", {"PAIRGP_DATABASE_URL": "", "PAIRGP_DATA_DIR": f"{__file__}/data"}, "PAIRGP_DATA_DIR"),
    ],
)
def test_a_bad_setting_is_explained(command, environment, remedy):
    result = CliRunner().invoke(cli, [command], env=environment)
    assert result.exit_code == 1
    assert remedy in result.output
    assert "secret" not in result.output


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("app.cli", {"numpy", "sqlalchemy", "fastapi"}),
        ("worker.runner", {"fastapi", "celery", "alembic", "scipy.signal", "scipy.stats"}),
    ],
)
def test_heavy_imports_stay_out(module, unwanted):
    program = f"import sys, {module}; print(*sys.modules)"
    assert unwanted.isdisjoint(subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split())
