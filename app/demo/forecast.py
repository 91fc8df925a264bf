"""Takes the example through the public HTTP API, as any client would."""

from collections.abc import Iterator
from typing import Any

import httpx2

from app.demo.example import NAME, TARGET, Example

UNFINISHED = ("queued", "running")


class DemoError(Exception):
    """The service refused a request, or the fit did not succeed."""


def fit_example(client: httpx2.Client, example: Example) -> str:
    """The id of a finished fit of the example. What an earlier run stored is used again."""
    dataset = next((dataset for dataset in _pages(client, "/v1/datasets") if dataset["name"] == NAME), None)
    dataset = dataset or _read(client.post("/v1/datasets", json=example.dataset))
    fit = _earliest_usable_fit(client, dataset["id"])
    fit = fit or _read(client.post("/v1/fits", json={"dataset_id": dataset["id"]}))
    while fit["status"] in UNFINISHED:
        fit = _read(client.get(f"/v1/fits/{fit['id']}", params={"wait": 30}))
    if fit["status"] != "succeeded":
        raise DemoError(f"its fit ended as {fit['status']}: {fit['error']}")
    return str(fit["id"])


def predict_hidden(client: httpx2.Client, fit_id: str, example: Example) -> dict[str, Any]:
    return _read(client.post(f"/v1/fits/{fit_id}/predictions", json={"target": TARGET, "x": list(example.hidden)}))


def _earliest_usable_fit(client: httpx2.Client, dataset_id: str) -> dict[str, Any] | None:
    """Later fits are the user's own experiments, which may leave the target out."""
    fits = [
        fit
        for fit in _pages(client, "/v1/fits")
        if fit["dataset_id"] == dataset_id and fit["status"] in (*UNFINISHED, "succeeded")
    ]
    return min(fits, key=lambda fit: fit["created_at"], default=None)


def _pages(client: httpx2.Client, path: str) -> Iterator[dict[str, Any]]:
    page = _read(client.get(path))
    yield from page["items"]
    while page["next_cursor"] is not None:
        page = _read(client.get(path, params={"cursor": page["next_cursor"]}))
        yield from page["items"]


def _read(reply: httpx2.Response) -> dict[str, Any]:
    if reply.is_error:
        raise DemoError(f"{reply.request.method} {reply.url.path} answered {reply.status_code}: {reply.text}")
    body: dict[str, Any] = reply.json()
    return body
