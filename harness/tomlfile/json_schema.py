"""The JSON Schema of a kind of TOML file, from its model."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from harness.tomlfile import Table


class _WithoutNulls(GenerateJsonSchema):
    """TOML has no null, and an editor shows the key itself, so it needs no title."""

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> Any:
        found = super().tuple_schema(schema)
        if items := found.pop("prefixItems", None):  # which draft 7 lacks; ours are all of one kind
            found["items"] = items[0]
        return found


def json_schema(model: type[Table], title: str, version: int) -> dict[str, Any]:
    """In draft 7, which editors of TOML know."""
    schema = model.model_json_schema(schema_generator=_WithoutNulls)
    schema.pop("description", None)
    schema["properties"] = {"format": {"const": version}, **schema["properties"]}
    schema["required"] = ["format", *schema.get("required", ())]
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema, "title": title}
