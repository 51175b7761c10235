"""The JSON Schema of a scenario file, for editors. Loading checks much more than it can."""

from typing import Any

from pydantic.json_schema import models_json_schema

from .models import GRID_TABLES, SECTIONS, SERIES_FILES, TABLES, Event, Header, Model, key_of
from .series_file import SeriesFile


def scenario_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    models: list[type[Model]] = [Header, Event, SeriesFile, *TABLES.values(), *SECTIONS.values()]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    for definition in definitions.values():
        for field in definition["properties"].values():
            field.pop("title", None)
    root = definitions.pop("Header")

    def rows(model: type) -> dict[str, Any]:
        return {"type": "array", "items": {"$ref": f"#/$defs/{model.__name__}"}}

    for key, model in SECTIONS.items():
        root["properties"][key] = {"$ref": f"#/$defs/{model.__name__}"}
    for table, model in TABLES.items():
        # A row that changes or removes an inherited one needs only its name.
        definitions[model.__name__]["required"] = [] if table == "borders" else [key_of(table)]
        definitions[model.__name__]["properties"]["remove"] = {"type": "boolean", "default": False}
        holder = definitions["GridSettings"] if table in GRID_TABLES else root
        holder["properties"][table] = {"anyOf": [rows(model), {"type": "string", "description": "A CSV or xlsx file."}]}
    file = [{"type": "string"}, {"$ref": "#/$defs/SeriesFile"}]
    for kind in SERIES_FILES:
        choices = [*file, {"type": "array", "items": {"anyOf": file}}, {"type": "null"}]
        definitions["SeriesSettings"]["properties"][kind]["anyOf"] = choices
    root["properties"]["events"] = rows(Event)
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, **root, "title": "gridnash scenario", "$defs": definitions}
