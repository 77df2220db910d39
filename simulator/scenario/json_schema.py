"""The scenario's keys as a JSON Schema, so that editors complete and check them.

It knows names, types, ranges and short forms. Rules between keys are left to `load_scenario`.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from simulator.scenario import fields as f
from simulator.scenario.descriptions import DESCRIPTIONS
from simulator.scenario.schema import LinkSpec, QueueSpec, RadioSpec, ScenarioSpec, SizeSpec, TierSpec, or_single

Schema = dict[str, Any]


def json_schema(policies: Sequence[str]) -> Schema:
    """The schema of a scenario that may name these ``policies``."""
    scenario = _section(ScenarioSpec)
    named = scenario["properties"]["policies"]
    named["anyOf"] = [{"type": "array", "items": {"enum": list(policies)}, "minItems": 1}, {"enum": list(policies)}]
    del scenario["required"]
    scenario["anyOf"] = [{"required": ["frame"]}, {"required": ["queues"]}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "bufsim scenario", **scenario}


def _section(section: type[f.Section]) -> Schema:
    fields = {field.alias or name: field for name, field in section.model_fields.items()}
    properties = {
        key: {"description": DESCRIPTIONS[section][key], **_value(field.annotation, field.metadata)}
        for key, field in fields.items()
    }
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    if required := [key for key, field in fields.items() if field.is_required()]:
        return schema | {"required": required}
    return schema | {"type": ["object", "null"]}  # a heading whose keys are all commented out


def _value(kind: Any, metadata: Sequence[Any] = ()) -> Schema:
    for item in metadata:
        if isinstance(parser := getattr(item, "func", None), f.Parser):
            return dict(parser.json)
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _value(arguments[0], [*arguments[1:], *metadata])
    if origin in (Union, UnionType):
        return _value(next(option for option in arguments if option is not NoneType), metadata)
    if origin is list:
        item = _value(arguments[0])
        several = {"type": "array", "items": item}
        return {"anyOf": [several, item]} if or_single in metadata else several
    if origin is dict and arguments[1] is QueueSpec:
        return {"type": "object", "additionalProperties": _value(QueueSpec), "minProperties": 1}
    if origin is dict:  # by node, or one value for all
        item = _value(arguments[1])
        return {"anyOf": [{"type": "object", "properties": {"default": item}, "additionalProperties": item}, item]}
    section = _section(kind)
    return {"anyOf": [section, *short]} if (short := _short_forms(kind, section)) else section


def _short_forms(kind: type[f.Section], section: Schema) -> list[Schema]:
    """What the section's ``expand`` takes in place of a mapping."""
    keys = section["properties"]
    if kind is LinkSpec:
        return [{"type": "array", "prefixItems": list(keys.values()), "minItems": 2, "maxItems": len(keys)}]
    if kind is QueueSpec:
        return [keys["costs"]]
    if kind is RadioSpec:
        return [keys["model"]]
    if kind is TierSpec:
        return [keys["rate"]]
    return [keys["fixed"], keys["choice"]] if kind is SizeSpec else []
