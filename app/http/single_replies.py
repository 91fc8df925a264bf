"""Derives the OpenAPI document for generated clients, in which each operation has one shape of reply."""

from copy import deepcopy
from typing import Any

_SHAPE_PARAMETERS = {"format", "style", "layout", "warnings"}
"""Parameters that choose a CSV or another JSON. Uploads have a `layout` of their own, which stays."""


def with_single_replies(whole: dict[str, Any]) -> dict[str, Any]:
    """Return the document without the parameters and fields that lead to another shape, and without those shapes."""
    document = deepcopy(whole)
    paths = document["paths"]
    schemas = document["components"]["schemas"]
    for path in [
        path
        for path, operations in paths.items()
        if any(operation.get("deprecated") for operation in operations.values())
    ]:
        del paths[path]
    for operation in (operation for operations in paths.values() for operation in operations.values()):
        content = operation["responses"].get("200", {}).get("content", {})
        if "application/json" in content and len(content) > 1:
            operation["responses"]["200"]["content"] = {"application/json": content["application/json"]}
            _drop_parameters(operation, _SHAPE_PARAMETERS)
    upload = paths["/v1/datasets"]["post"]
    forecast = paths["/v1/forecasts"]["post"]
    _drop_parameters(upload, {"dry_run"})
    del upload["responses"]["200"], forecast["responses"]["202"], schemas["NewForecast"]["properties"]["targets"]
    forecast["responses"]["200"]["content"]["application/json"]["schema"] = _schema_reference("PredictionView")
    for parameter in (parameter for parameter in forecast["parameters"] if parameter["name"] == "keep"):
        parameter |= {"required": True, "schema": {"type": "boolean", "const": False}}
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            field.pop("default", None)  # Generators take a field with a default for one that must be sent.
    return document


def _drop_parameters(operation: dict[str, Any], names: set[str]) -> None:
    operation["parameters"] = [parameter for parameter in operation["parameters"] if parameter["name"] not in names]


def _schema_reference(schema: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{schema}"}
