"""Loading scenarios, overriding their values, and the messages for bad ones."""

from pathlib import Path

import pytest

import simulator
from simulator import InputError, load_scenario
from simulator.network.build import build_network, route_traffic
from simulator.scenario.overrides import FlagValue
from tests.support import ROOT, bufsim, line

GOOD = """\
topology:
  links: [[NO, off], [off, 010], [010, 8], [8, "1:30"]]
  rate: 12Mbps
frame:
  slots: 1e1
  slot: 1000 µs
traffic:
  - from: NO
    to: 1:30
    rate: 1.2e6bps
buffer: {capacity: 4 KiB}
policies: [identity]
run: {frames: 5}
"""


def test_names_stay_as_typed_and_units_are_read(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(GOOD, encoding="utf-16")
    result = simulator.run(path)
    assert result.nodes["node"].tolist() == ["NO", "off", "010", "8", "1:30"]
    assert result.scenario["name"] == "mine"
    assert result.scenario["frame"] == {"slots": 10, "slot": "1 ms", "interference": "node"}
    assert result.scenario["buffer"]["capacity"] == {"default": 4096}
    assert set(result.schedules["identity"]["bytes"]) == {1500}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  slots:", "  slotz:", ':5: frame.slotz: unknown key "slotz"; did you mean'),
        ("  slot: 1000 µs", "  slot: 1 ms\n  slot: 2 ms", ":7"),
        ("12Mbps", "12", ':3: topology.rate: "12" has no unit; try "12 Mbit/s"'),
        ("1e1", "2.5", ':5: frame.slots: "2.5" is not a whole number'),
        ("1e1", "1e9", "give a whole number from 1 to 1,000,000"),
        ("  slot: 1000 µs\n", "", 'frame: "slot" is missing'),
        ("from: NO", "from: No", ':8: traffic[0].from: there is no node "No"; did you mean "NO"?'),
        ("from: NO", "from: All", "write the keyword in lower case: all"),
        ("from: NO", "from: {a: b}", "traffic[0].from: found a mapping"),
        ("to: 1:30", "to: NO", "traffic[0]: this gives no flow"),
        ("    rate: 1.2e6bps\n", "", "traffic[0]: the flow has no rate"),
        ("1.2e6bps", "1.2e6bps\n    size: {uniform: [9, 1]}", ":11: traffic[0].size.uniform: [9, 1] is no range"),
        ("1.2e6bps", "1.2e6bps\n    arrivals: posson", 'did you mean "poisson"?'),
        ("1.2e6bps", "1.2e6bps\n    load: 50%", 'traffic[0].rate: "rate" does not apply with load'),
        ("1.2e6bps", "1.2e6bps\n    headroom: 20", 'write "20%"'),
        ("  rate: 12Mbps\n", "", "has no rate; set topology.rate"),
        ("[010, 8]", "[010]", ":2: topology.links[2]: found a list that is no link"),
        ("  rate: 12Mbps", "  topohub: sndlib/polska", "both topohub and links are given"),
        ("4 KiB", "{of: 1 kB}", 'buffer.capacity.of: there is no node "of"; did you mean "off"?'),
        ("[identity]", "[aprox]", ':12: policies[0]: "aprox" is no built-in policy; did you mean "approx"?'),
        ("[identity]", "[mine.py:f]", "a scenario runs no code, so pass it as --policy mine.py:f"),
        ("frames: 5", "frames: 5, warmup: 5", "run.warmup: 5 leaves none of the 5 frames"),
        ("run:", "version: 2\nrun:", "upgrade bufsim"),
        ("run:", "faults: {outages: [{link: [NO, 8]}]}\nrun:", 'no link from "NO" to "8"'),
        ("4 KiB", "7 packets", ':11: buffer.capacity: "7 packets" has no size without frame.packet'),
        ("4 KiB", "{off: 2.5 packets}", 'buffer.capacity.off: "2.5" is not a whole number'),
        ("run:", "faults: {replay: true}\nrun:", ":13: faults.replay: only the packet model replays"),
        ("1e1", "10\n  reserved: [0, 10]", ":6: frame.reserved: slot 10 is outside the frame"),
        ("1e1", "1\n  reserved: 0", "every slot is reserved"),
        ("1e1", "10\n  packet: 5000", 'buffer.capacity: 4096 bytes hold no packet of 5000; write "4096 packets"'),
        ("1e1", "10\n  channels: 0", 'frame.channels: "0" is out of range'),
        ("1e1", "10\n  packet: big", ':6: frame.packet: "big" is not a size'),
        ("run:", "routing: ext\nrun:", 'routing: "ext" is not known here'),
        ("1.2e6bps", "1.2e6bps\n    every: 1 s", 'traffic[0].every: "every" does not apply with rate'),
        (GOOD, "- a\n- b\n", "found a list"),
    ],
)
def test_bad_scenarios_exit_2_with_place_value_and_remedy(tmp_path, capsys, old, new, message):
    (path := tmp_path / "bad.yaml").write_text(GOOD.replace(old, new), encoding="utf-8")
    status, _, error = bufsim(capsys, "run", path, "--out", tmp_path / "out")
    assert status == 2
    assert message in error
    assert "bad.yaml" in error
    assert not (tmp_path / "out").exists()


def test_a_topohub_typo_gets_near_names():
    with pytest.raises(InputError, match="sndlib/germany50"):
        simulator.run(line(topology={"topohub": "sndlib/germany5"}))


@pytest.mark.parametrize("path", sorted((ROOT / "scenarios").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_resolved_scenario_loads_as_itself(path):
    scenario = load_scenario(path, {} if path.stem == "costs" else {"frame.slot": "1.23456789 ms"})
    assert load_scenario(scenario.resolved()).spec == scenario.spec


def test_overrides_reach_one_entry_or_all_and_leave_the_original():
    scenario = line(traffic=[{"from": node, "to": 2, "rate": "1 kbit/s"} for node in (0, 1)])

    def rates(overrides):
        return [entry["rate"] for entry in scenario.with_overrides(overrides).resolved()["traffic"]]

    assert rates({"traffic[1].rate": "2 kbit/s"}) == rates({"traffic.1.rate": "2 kbit/s"}) == ["1 kbit/s", "2 kbit/s"]
    assert rates({"traffic.rate": "3 kbit/s"}) == ["3 kbit/s", "3 kbit/s"]
    assert rates({}) == ["1 kbit/s", "1 kbit/s"]
    with pytest.raises(InputError, match="traffic has no entry 5"):
        rates({"traffic.5.rate": "1 kbit/s"})
    with pytest.raises(InputError, match=r'\(overridden\): frame\.slot: "1" has no unit'):
        rates({"frame.slot": 1})


def test_one_nodes_capacity_can_be_overridden_beside_the_default():
    scenario = line(buffer__capacity="1 kB").with_overrides({"buffer.capacity.10.0.0.1": "2 kB"})
    assert scenario.resolved()["buffer"]["capacity"] == {"default": 1000, "10.0.0.1": 2000}


def test_paths_are_relative_to_the_scenario_with_either_slash(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "links.csv").write_text("source,target\nNO,1:30\n")
    (path := tmp_path / "s.yaml").write_text(GOOD.replace(GOOD.splitlines()[1], r"  file: data\links.csv"), "utf-8")
    assert simulator.run(path).nodes["node"].tolist() == ["NO", "1:30"]


def test_adding_a_packet_size_brings_that_models_defaults_and_keeps_what_was_stated():
    def defaults(scenario):
        data = scenario.resolved()
        stated = data["frame"]["interference"], data["faults"]["retries"], data["traffic"][0]["size"]["fixed"]
        return *stated, scenario.spec.buffer.counts, " ".join(data["policies"])

    plain = line(flow={"size": None}, policies=None)
    motes = plain.with_overrides({"frame.packet": "80 B"})
    assert defaults(plain) == ("node", 3, 1500, "relay", "identity random approx iss")
    assert defaults(motes) == ("two_hop", 7, 80, "all", "random even tasa approx iss")
    assert motes.with_overrides({"frame.packet": None}).spec == plain.spec
    stated = line(frame__interference="node", faults__retries=0, buffer__counts="relay", frame__packet=80)
    assert defaults(load_scenario(stated.resolved())) == ("node", 0, 1000, "relay", "identity")


def test_capacities_in_packets_follow_the_packet_size_and_bytes_hold_whole_packets():
    scenario = line(buffer__capacity={"default": "7 packets", "1": "1 packet", "2": "2.9 kB"}, frame__packet=500)
    for packet, capacities in ((500, [3500, 500, 2500]), (1000, [7000, 1000, 2000])):
        again = load_scenario(scenario.resolved(), {"frame.packet": packet})
        assert list(route_traffic(again).faults.capacity_bytes.values()) == capacities


def test_every_is_the_rate_of_one_mean_message_in_that_time():
    network = route_traffic(line(flow={"rate": None, "every": "4 s", "size": [100, 300], "arrivals": None}))
    assert network.flows[0].rate_bps == 200 * 8 / 4
    assert "add arrivals: periodic" in network.notes[0]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("frame.slot", "1", '--set frame.slot: "1" has no unit'),
        ("traffic.rate", "1", '--set traffic.rate: traffic[0].rate: "1" has no unit'),
        ("traffic.to", "x", '--set traffic.to: traffic[0].to: there is no node "x"'),
        ("fram.slots", "1", '--set fram.slots: fram: unknown key "fram"'),
        ("run.frames", "2", "--set run.frames: run.warmup: 2 leaves none"),
        ("traffic.3.rate", "1 kbit/s", "--set traffic.3.rate: traffic has no entry 3"),
        ("traffic.rate", "1 Gbit/s", "s.yaml:7 with --set traffic.rate: traffic: the traffic does not fit"),
    ],
)
def test_an_error_in_a_flags_value_blames_the_flag(tmp_path, monkeypatch, key, value, message):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(GOOD.replace("frames: 5", "frames: 5, warmup: 2"), "utf-8")
    with pytest.raises(InputError) as failure:
        build_network(load_scenario("s.yaml", {key: FlagValue("--set", value)}))
    assert str(failure.value).startswith(message)


def test_an_error_in_the_file_is_not_blamed_on_a_flag(tmp_path):
    (path := tmp_path / "s.yaml").write_text(GOOD.replace("1000 µs", "1000"), "utf-8")
    with pytest.raises(InputError) as failure:
        load_scenario(path, {"frame.slots": FlagValue("--set", "20")})
    assert failure.value.places == (f"{path}:6: frame.slot",)
