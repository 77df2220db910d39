"""`bufsim schema` accepts what bufsim does, short forms included, and refuses wrong keys and values."""

import json

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from simulator import InputError, load_scenario
from simulator.policies.registry import BUILT_IN
from simulator.scenario.json_schema import json_schema
from tests.support import ROOT, bufsim

VALIDATOR = Draft202012Validator(json_schema(list(BUILT_IN)))
SHORT_FORMS = """\
topology:
  links: [[a, 1], [1, b, 12 Mbit/s, 90%], {source: b, target: 2.5, delivery: 0.5}]
  rate: [{up_to: 50, rate: 54Mbps}, 6 Mbit/s]
  ignore: rate
frame: {slots: 1e2, slot: 100 µs, packet: 100, reserved: 0}
traffic: {from: [a, 1], to: b, every: 2 min, size: [64, 1.5 kB], headroom: 0.2}
buffer: {capacity: {default: 7 packets, b: 4 KiB, a: 0}}
faults: {outages: [{node: 1, start: 0, end: 2 s}]}
policies: iss
effort: 0
run:
"""


def as_an_editor_reads(text):
    return json.loads(json.dumps(YAML(typ="safe").load(text)))


def test_the_command_prints_a_valid_schema_that_describes_every_key(capsys):
    status, output, _ = bufsim(capsys, "schema")
    described = []
    Draft202012Validator.check_schema(
        json.loads(output, object_hook=lambda part: described.append(part.get("properties", {})) or part)
    )
    keys = [value for properties in described for key, value in properties.items() if key != "default"]
    assert (status, len(keys) > 70) == (0, True)
    assert all(key["description"] and {"type", "enum", "anyOf"} & set(key) for key in keys)


@pytest.mark.parametrize("name", [*sorted(path.stem for path in (ROOT / "scenarios").glob("*.yaml")), "short forms"])
def test_scenarios_validate_as_typed_and_as_resolved(name):
    text = SHORT_FORMS if name == "short forms" else (ROOT / "scenarios" / f"{name}.yaml").read_text("utf-8")
    VALIDATOR.validate(data := as_an_editor_reads(text))
    VALIDATOR.validate(load_scenario(data).resolved())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("effort", "efort"),
        ("packet: 100", "paket: 100"),
        ("every", "evry"),
        ("delivery: 0.5", "delivery: 50"),
        ("[a, 1], [1", "[a], [1"),
        ("100 µs", "100"),
        ("slots: 1e2", "slots: 0"),
        ("slots: 1e2, ", ""),
        ("ignore: rate", "ignore: speed"),
        ("7 packets", "plenty"),
        ("[64, 1.5 kB]", "{unifrom: [64, 1500]}"),
    ],
)
def test_what_bufsim_refuses_does_not_validate(old, new):
    data = as_an_editor_reads(SHORT_FORMS.replace(old, new))
    assert not VALIDATOR.is_valid(data)
    with pytest.raises(InputError):
        load_scenario(data)
