"""Schemathesis over the whole OpenAPI document. For a long run: FUZZ_EXAMPLES=150 pytest tests/app/test_fuzzing.py"""

import os
import subprocess
import sysconfig
from pathlib import Path

from tests.support.service import ROOT, Service

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_no_generated_request_fails_the_service_or_its_document(tmp_path):
    successes = tmp_path / "successes.txt"
    with Service(tmp_path) as service:
        options = {
            "checks": CHECKS,
            "phases": "examples,coverage,fuzzing" if EXAMPLES else "examples,fuzzing",
            "max-examples": EXAMPLES or 6,
            "seed": 0,
            "generation-database": "none",
            "suppress-health-check": "all",
            "request-timeout": 120,
            "max-redirects": 0,
        }
        program = Path(sysconfig.get_path("scripts")) / "schemathesis"
        command = [program, "run", f"{service.url}/openapi.json", "--no-shrink", "--continue-on-failure"]
        variables = {"SCHEMATHESIS_HOOKS": "tests.app.fuzzing", "PYTHONPATH": str(ROOT), "FUZZED_URL": service.url}
        result = subprocess.run(
            [*command, *(f"--{name}={value}" for name, value in options.items())],
            cwd=tmp_path,
            env=os.environ | variables | {"FUZZED_SUCCESSES": str(successes), "no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
        )
        paths = service.api.read("/openapi.json")["paths"]

    print(result.stdout, result.stderr)
    assert result.returncode == 0
    assert "Traceback" not in service.log
    operations = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert operations == set(successes.read_text(encoding="utf-8").splitlines())
