"""The spec's JSON Schema, generated from its models."""

import json
from typing import Any

from pydantic import BeforeValidator
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from riskval.inputs import Model, ScenarioSource
from riskval.inputs.sources import as_list
from riskval.spec import kinds
from riskval.spec.model import Spec
from riskval.spec.shorthand import models_within

SCHEMA = "spec.schema.json"


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        """Where a function tells the forms apart, a value may fit the schemas of several."""
        found = super().tagged_union_schema(schema)
        return {"anyOf": found["oneOf"]} if callable(schema["discriminator"]) else found


def _standard(schema: Any) -> Any:
    """Bounds under JSON Schema's names; pydantic keeps its own where a field has a parser."""
    names = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
    if isinstance(schema, dict):
        return {names.get(key, key): _standard(value) for key, value in schema.items()}
    return [_standard(item) for item in schema] if isinstance(schema, list) else schema


def schema() -> dict[str, Any]:
    """The schema of a spec, with the keys of every kind that works, plug-ins' included."""
    models: list[type[Model]] = [Spec, *kinds.survey()[0].values()]
    references, whole = models_json_schema(
        [(model, "validation") for model in models], schema_generator=_Generator
    )
    definitions = whole["$defs"]
    top = definitions.pop("Spec")
    del definitions["Analysis"]
    top["properties"]["analyses"]["items"] = {
        "oneOf": [references[model, "validation"] for model in models[1:]]
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "riskval spec"}
    return _standard(top | head | {"$defs": definitions})


def for_editors() -> dict[str, Any]:
    """With the short forms: `defaults` or `model` may give a key, and `runs` be a pattern."""
    whole, needs = schema(), []
    references = whole["properties"]["analyses"]["items"]["oneOf"]
    for model, reference in zip(kinds.survey()[0].values(), references, strict=True):
        kind = whole["$defs"][reference["$ref"].rpartition("/")[2]]
        keys = kind["properties"]
        needs.append(
            {"if": {"properties": {"kind": keys["kind"]}}, "then": {"required": kind["required"]}}
        )
        kind["required"] = ["kind"]
        for name, field in model.model_fields.items():
            inner = models_within([model], name)
            # One mapping may stand for a list of one.
            if inner and BeforeValidator(as_list) in field.metadata:
                keys[name]["type"] = ["array", "object"]
            # The `model` gives the file of a source that names only a column.
            for source in (one for one in inner if issubclass(one, ScenarioSource)):
                if own := whole["$defs"].get(source.__name__):
                    own["required"] = [key for key in own["required"] if key != "file"]
        if "runs" in keys:
            keys["runs"]["type"] = ["array", "string", "object"]
    without_defaults = {"properties": {"analyses": {"items": {"allOf": needs}}}}
    return whole | {
        "if": {"anyOf": [{"required": ["defaults"]}, {"required": ["model"]}]},
        "else": without_defaults,
    }


def schema_text() -> str:
    """The schema for editors, as a file holds it."""
    return json.dumps(for_editors(), indent=1, sort_keys=True) + "\n"
