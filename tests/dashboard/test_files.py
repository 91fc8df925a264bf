"""How the page's files are served. These need no browser."""

from importlib.resources import files

import pytest

from tests.support.service import problem


def test_the_policy_lets_the_page_load_from_this_host_only(api):
    reply = api.get("/")
    policy = {name: set(rest) for name, *rest in map(str.split, reply.headers["content-security-policy"].split(";"))}

    assert reply.headers["content-type"].startswith("text/html")
    assert policy.get("script-src", policy["default-src"]) == {"'self'"}
    assert set().union(*policy.values()) <= {"'self'", "'none'", "'unsafe-inline'", "data:", "blob:"}


def test_the_chart_script_is_plotlys_own_zipped_and_sent_once(api):
    path, shipped = "/static/plotly.min.js", (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    zipped, plain = api.get(path), api.get(path, headers={"Accept-Encoding": "identity"})
    again = api.get(path, headers={"If-None-Match": zipped.headers["etag"]})

    assert zipped.content == plain.content == shipped
    assert zipped.num_bytes_downloaded < plain.num_bytes_downloaded / 2
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["missing.js", "%2e%2e/routes.py", "views"])
def test_nothing_else_is_served(api, name):
    problem(api.get(f"/static/{name}"), 404)
