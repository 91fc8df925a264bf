"""Serves the OpenAPI document and its page, which loads nothing from another host."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, HTTPException, Response
from fastapi.openapi.docs import get_swagger_ui_html
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.http.access import needs_key
from app.http.problems import Problem, problems
from app.http.single_replies import with_single_replies

_PAGE_FILES = {
    "swagger-ui-bundle.js": "application/javascript",
    "swagger-ui.css": "text/css",
    "favicon-32x32.png": "image/png",
}


def serve_docs(
    app: FastAPI, read_by_hand: Sequence[type[BaseModel]], complete: Callable[[dict[str, Any]], None]
) -> None:
    """Add the routes for the OpenAPI documents and their page.

    `read_by_hand` are the bodies that routes parse themselves, and that FastAPI therefore does not know. `complete`
    adds the operations that have no route of their own to the document.
    """
    generate = app.openapi
    models: list[type[BaseModel]] = [Problem, *read_by_hand]

    def openapi() -> dict[str, Any]:
        document = generate()
        _, extra = models_json_schema(
            [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"].update(extra["$defs"])
        complete(document)
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values() if needs_key(path) else ():
                operation["security"] = [{"key": []}, {}]  # The empty choice is a service without keys.
                operation["responses"] |= {str(status): reply for status, reply in problems(401, 403).items()}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
    app.add_api_route(
        "/openapi-single.json", lambda: with_single_replies(openapi()), name="single", include_in_schema=False
    )
    app.add_api_route("/docs", _read_page, include_in_schema=False)
    app.add_api_route("/swagger/{name}", _read_page_file, include_in_schema=False)


async def _read_page() -> Response:
    """Serves Swagger UI. The page's addresses are relative, so they hold under any scheme, host and prefix."""
    return get_swagger_ui_html(
        title="pairgp - Swagger UI",
        openapi_url="openapi.json",
        swagger_js_url="swagger/swagger-ui-bundle.js",
        swagger_css_url="swagger/swagger-ui.css",
        swagger_favicon_url="swagger/favicon-32x32.png",
        # The page would otherwise ask an online validator for a badge.
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
    )


def _read_page_file(name: str) -> Response:
    if name not in _PAGE_FILES:
        raise HTTPException(404)
    return Response((files("fastapi_swagger.resources") / name).read_bytes(), media_type=_PAGE_FILES[name])
