"""The nginx setup of docs/operations.md: TLS, and a path prefix that is stripped."""

import re
import socket
import ssl
import subprocess

import pytest
from playwright.sync_api import expect

from app.http.prefix import read_prefix
from pairgp import Client
from pairgp.errors import InvalidInput
from tests.support.programs import program
from tests.support.servers import Server
from tests.support.service import PATIENCE_SECONDS, ROOT, Api, Service, problem, waves

pytestmark = [pytest.mark.xdist_group("proxy"), pytest.mark.programs]
WRITER, READER = "w" * 32, "r" * 32


class Nginx(Server):
    def __init__(self, upstream):
        super().__init__()
        self._upstream, self.origin = upstream, f"https://127.0.0.1:{self.port}"
        self.url = f"{self.origin}/pairgp"

    def _prepare(self):
        request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out certificate.pem -subj /CN=test"
        command = [program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[1]
        ours = {
            "443": f"127.0.0.1:{self.port}",
            "/etc/ssl/pairgp": self.folder,
            "http://127.0.0.1:8000": self._upstream,
        }
        block = re.sub("|".join(map(re.escape, ours)), lambda found: str(ours[found[0]]), block)
        spools = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        process = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
        (self.folder / "nginx.conf").write_text(f"{process} http {{ access_log off; {spools} {block} }}")

    def _launch(self, **options):
        return subprocess.Popen([program("nginx"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"], **options)

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    settings = {"api_keys": WRITER, "read_keys": READER, "workers": 1, "root_path": "/overridden"}
    service = Service(tmp_path_factory.mktemp("proxied"), "--root-path", "/pairgp/", **settings)
    with Nginx(service.url) as nginx, service:
        yield nginx


@pytest.fixture
def api(proxy):
    trust = ssl.create_default_context(cafile=proxy.folder / "certificate.pem")
    headers = {"Authorization": f"Bearer {WRITER}"}
    with Api(base_url=proxy.url, headers=headers, verify=trust, timeout=PATIENCE_SECONDS, trust_env=False) as api:
        yield api


@pytest.fixture
def page(browser, proxy):
    astray = []
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.on("request", lambda one: one.url.startswith((proxy.url, "blob:", "data:")) or astray.append(one.url))
        page.on("response", lambda one: one.status == 404 and astray.append(one.url))
        yield page
    assert astray == []


def test_locations_keep_the_prefix_when_replayed_too(api, proxy):
    body = {"outputs": waves(points=10_000)}  # Over nginx's default limit.
    first, again = (api.post("/v1/datasets", json=body, headers={"Idempotency-Key": "one"}) for _ in range(2))
    assert again.headers["Idempotent-Replayed"] == "true"
    assert first.headers["Location"] == again.headers["Location"] == f"/pairgp/v1/datasets/{first.json()['id']}"
    assert api.delete(proxy.origin + first.headers["Location"]).status_code == 204


@pytest.mark.parametrize(("asked", "ends"), [("", "/"), ("/docs/", "/docs"), ("/v1/fits/?limit=1", "/v1/fits?limit=1")])
def test_redirects_keep_the_prefix_and_the_scheme(api, proxy, asked, ends):
    assert proxy.origin + api.get(proxy.url + asked).headers["Location"] == proxy.url + ends


def test_the_client_and_the_keys_work(api, proxy, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(proxy.folder / "certificate.pem"))
    monkeypatch.setenv("no_proxy", "*")
    with Client(proxy.url, api_key=WRITER) as writer, Client(proxy.url, api_key=READER) as reader:
        fit = writer.fit(api.upload(waves(1)), targets=["new"])
        assert len(reader.predict(fit, "new", [1, 2]).mean) == 2
    problem(api.delete(f"/v1/fits/{fit.id}", headers={"Authorization": f"Bearer {READER}"}), 403)
    problem(api.get("/v1/fits", headers={"Authorization": ""}), 401)
    problem(api.get("/pairgp/v1/fits", headers={"Authorization": ""}), 404)  # A second prefix is no way round.


def test_the_docs_page_loads_and_calls_the_api(page, proxy):
    page.goto(f"{proxy.url}/docs")
    page.locator(".opblock-get [data-path='/healthz']").click()
    with page.expect_response("**/healthz") as call:
        page.get_by_role("button", name="Execute").click()
    assert (call.value.url, call.value.status) == (f"{proxy.url}/healthz", 200)


def test_the_dashboard_loads_and_calls_the_api(page, proxy):
    page.goto(proxy.url)
    key = page.locator("input[type=password]")
    expect(key).to_be_visible()
    key.fill(READER)
    with page.expect_response(lambda reply: reply.url.startswith(f"{proxy.url}/v1/") and reply.ok):
        key.press("Enter")


@pytest.mark.parametrize(("given", "prefix"), [("", ""), ("/", ""), ("a", "/a"), ("/a/b%20c/", "/a/b%20c")])
def test_a_prefix_is_tidied(given, prefix):
    assert read_prefix(given) == prefix


@pytest.mark.parametrize("given", ["https://example.org/a", "//a", "/a b", "/a?b", "/a/..", "/é", "/a\n"])
def test_a_prefix_that_is_no_path_is_refused(given):
    with pytest.raises(InvalidInput, match="PAIRGP_ROOT_PATH"):
        read_prefix(given)
