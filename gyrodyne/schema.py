"""The JSON Schema of a scenario file, for editors. It follows from the settings models."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from astro.settings import Settings, rescale
from astro.units import spellings
from gyrodyne.settings import ScenarioSettings

Schema = dict[str, Any]

_BOUNDS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "default")


class _TomlSchema(GenerateJsonSchema):
    """TOML has no null, and a file may spell a quantity in any usual unit."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def model_fields_schema(self, schema: Any) -> Schema:
        table = super().model_fields_schema(schema)
        fields = table["properties"]
        for field in fields.values():
            if field.get("default", 0) is None:
                del field["default"]
        table["properties"] = {
            key: _in_unit(field, spellings(name)[name] / size)
            for name, field in fields.items()
            for key, size in spellings(name).items()
        }
        choices = [
            [{"required": [key]} for key in spellings(name)] for name in table.pop("required", [])
        ]
        return table | ({"allOf": [{"anyOf": each} for each in choices]} if choices else {})


def _in_unit(field: Schema, factor: float) -> Schema:
    return {
        key: rescale(value, factor) if key in _BOUNDS else value for key, value in field.items()
    }


def schema_of(model: type[Settings]) -> Schema:
    return model.model_json_schema(schema_generator=_TomlSchema)


def scenario_schema() -> Schema:
    schema = schema_of(ScenarioSettings)
    tables = schema["$defs"]
    # Every key under fsw.vehicle may be left out, since it then comes from the plant.
    software = tables["FlightSettings"]
    del software["allOf"]
    software["properties"]["vehicle"] = _all_optional(software["properties"]["vehicle"], tables)
    for name in ("Vehicle", *(name for name in tables if name.startswith("Known"))):
        del tables[name]
    return {"$schema": _TomlSchema.schema_dialect, **schema, "title": "gyrodyne scenario"}


def _all_optional(node: Any, tables: Schema) -> Any:
    if not isinstance(node, dict):
        return node
    inlined = tables[node["$ref"].rpartition("/")[2]] | node if "$ref" in node else node
    kept = (key for key in inlined if key not in ("$ref", "allOf"))
    return {key: _all_optional(inlined[key], tables) for key in kept}
