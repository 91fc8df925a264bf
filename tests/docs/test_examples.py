"""Runs the examples of the README and the docs as written, with only the service's address replaced.

A page's blocks of one language run in order, in one process, in a folder that holds the files they name.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap

import pandas as pd
import pytest

from tests.support.service import PATIENCE_SECONDS, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
NOT_RUN = re.compile(r"^(make|docker|npx|pip|pairgp (serve|worker|sync)|python -m (pip|benchmarks))\b", re.MULTILINE)
"""A block with such a line installs, serves for ever, measures, or has a test of its own. Any other is run."""
INTERPRETERS = {"sh": ["bash", "-e", "-u", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}
READERS_FILES = {
    "wells.csv": "date,north,south\n2024-01-01,1.5,2.5\n2024-01-02,-200,2.7\n2024-01-03,1.7,2.8\n",
    "today.csv": "date,north,south\n2024-01-04,1.8,2.9\n",
}
"""What an example may expect its reader to have. `$ID` is the id of a dataset made from the first."""


def blocks(page):
    fenced = re.findall(r"^ *```(\w*)\n(.*?)^ *```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(code)) for language, code in fenced]


def program(page, language):
    return "\n".join(code for kind, code in blocks(page) if kind == language and not NOT_RUN.search(code))


def run(language, code, service, folder):
    assert not re.search(r"https?://|localhost|127\.0\.0\.1", code.replace(ADDRESS, "")), f"Use only {ADDRESS}"
    shutil.copytree(ROOT / "app/demo", folder / "app/demo")
    for name, text in READERS_FILES.items():
        (folder / name).write_text(text)
    (folder / ".curlrc").write_text("fail-with-body\nshow-error\n")  # Otherwise curl takes a 422 for success.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PAIRGP_")} | {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
        "CURL_HOME": str(folder),
        "PAIRGP_DATA_DIR": str(folder),
        "ID": service.api.call("POST", "/v1/datasets", 201, content=READERS_FILES["wells.csv"])["id"],
        "no_proxy": "127.0.0.1",
    }
    # Keeps the copy of app/demo from shadowing the package.
    environment["PYTHONSAFEPATH"] = "1"
    command = [*INTERPRETERS[language], code.replace(ADDRESS, service.url)]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )


@pytest.mark.parametrize(
    ("page", "language"),
    [
        pytest.param(page, language, id=f"{page.name}-{language}")
        for page in PAGES
        for language in INTERPRETERS
        if program(page, language)
    ],
)
def test_the_examples_run(embedded, tmp_path, page, language):
    result = run(language, program(page, language), embedded, tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert '"status":"failed"' not in result.stdout


def test_the_readme_shows_what_its_examples_print(embedded, tmp_path):
    reply, table = (code for language, code in blocks(PAGES[0]) if language == "text")
    printed = {
        language: run(language, program(PAGES[0], language), embedded, tmp_path / language).stdout
        for language in INTERPRETERS
    }

    for field, shown in json.loads(reply.replace(", …", "")).items():
        assert json.loads(printed["sh"])[field] == pytest.approx(shown, abs=0.1)
    shown, found = (pd.read_csv(io.StringIO(text), sep=r"\s+") for text in (table, printed["python"]))
    pd.testing.assert_frame_equal(found, shown, atol=1, rtol=0)


def test_a_refused_request_fails_an_example(embedded, tmp_path):
    result = run("sh", f"ID=$(curl -s {ADDRESS}/v1/fits/none | cat)\necho went on", embedded, tmp_path)
    assert (result.returncode, result.stdout) == (22, "")


def test_no_example_escapes_under_another_language():
    assert {language for page in PAGES for language, _ in blocks(page)} <= {
        *INTERPRETERS,
        "json",
        "mermaid",
        "nginx",
        "sql",
        "text",
        "toml",
        "yaml",
        "",
    }


def test_the_readme_links_every_page():
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in PAGES[0].read_text()
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / path if path else page
        assert linked.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], path
