"""The OpenAPI document and its page, which loads nothing from another host."""

from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from fastapi_swagger import patch_fastapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.http.access import needs_key
from app.http.problems import Problem, problems


def serve_docs(app: FastAPI, read_by_hand: Sequence[type[BaseModel]]) -> None:
    """`read_by_hand` are the bodies that routes parse themselves, and that FastAPI therefore does not know."""
    generate = app.openapi
    models: list[type[BaseModel]] = [Problem, *read_by_hand]

    def openapi() -> dict[str, Any]:
        document = generate()
        _, extra = models_json_schema(
            [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"].update(extra["$defs"])
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values() if needs_key(path) else ():
                operation["security"] = [{"key": []}, {}]  # The empty choice is a service without keys.
                operation["responses"] |= {str(status): reply for status, reply in problems(401, 403).items()}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
    # The page would otherwise ask an online validator for a badge.
    patch_fastapi(app, swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None})
