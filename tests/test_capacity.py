"""What links can deliver against their load, and the warnings that follow."""

import re

import pytest

import simulator
from simulator.network.analysis.capacity import link_loads, overloaded_links
from simulator.network.build import build_network
from tests.support import line


def relay(first, second, flow, **overrides):
    """0 - 1 - 2 with those deliveries, and a flow of 1,000 bytes in each frame of 10 ms."""
    topology = {"links": [[0, 1, None, first], [1, 2, None, second]], "rate": "800 kbit/s"}
    flow = {"rate": "800 kbit/s", "size": 100, "arrivals": "poisson"} | flow
    return line(slots=100, flow=flow, topology=topology, frame__slot="0.1 ms", topology__rate="8 Mbit/s", **overrides)


def test_retries_add_to_a_links_load_and_what_is_given_up_leaves_the_next():
    loads = link_loads(build_network(relay("50%", "80%", {"headroom": "50%"}, faults__retries=1)))
    assert {link.sender: (link.needed, link.reserved) for link in loads} == {
        "0": (pytest.approx(1000 * 1.5), 1500),
        "1": (pytest.approx(1000 * 0.75 * 1.2), 1500),
    }
    assert [link.sender for link in loads if link.overloaded] == ["0"]  # exactly full, and random


@pytest.mark.parametrize("packet", [None, 100])
@pytest.mark.parametrize(("rate", "overloaded"), [("608 kbit/s", False), ("768 kbit/s", True)])
def test_a_backlog_grows_by_what_the_link_is_said_to_lack(tmp_path, packet, rate, overloaded):
    rows = "".join(f"{slot},0,1,1,100\n" for slot in range(15))
    (schedule := tmp_path / "s.csv").write_text("slot,sender,receiver,destination,bytes\n" + rows)
    changes = {"frame__schedule": schedule, "frame__packet": packet, "faults__retries": 2, "run__frames": 3000}
    scenario = relay("50%", "100%", {"to": 1, "rate": rate, "arrivals": "periodic"}, **changes)
    (link,) = link_loads(build_network(scenario))
    flow = simulator.run(scenario).flows.iloc[0]
    assert link.overloaded == overloaded
    assert flow.pending_bytes / flow.offered_bytes == pytest.approx(max(0, 1 - 1 / link.utilisation), abs=0.01)


def test_the_headroom_that_a_warning_offers_ends_the_overload():
    scenario = relay("100%", "90%", {"headroom": "10%"}, faults__retries=7)
    (warning,) = build_network(scenario).warnings
    assert 'from "1" to "2"' in warning
    mended = build_network(scenario.with_overrides({"traffic.headroom": re.search(r"headroom: (\d+%)", warning)[1]}))
    assert mended.warnings == ()
    assert 0.85 < max(link.utilisation for link in link_loads(mended)) <= 0.9


@pytest.mark.parametrize(
    ("flow", "overloaded"),
    [
        ({"arrivals": "periodic"}, False),
        ({"arrivals": "periodic", "size": [60, 100], "rate": None, "every": "1 ms"}, False),
        ({"arrivals": "periodic", "size": [100, 300]}, True),
        ({"arrivals": "poisson"}, True),
        ({"arrivals": "saturated"}, False),
    ],
)
def test_cells_that_are_exactly_full_keep_up_only_with_steady_traffic(flow, overloaded):
    assert bool(overloaded_links(build_network(relay("100%", "100%", flow, frame__packet=100)))) == overloaded


def test_a_saturated_source_overloads_a_poorer_link_behind_it():
    (link,) = overloaded_links(build_network(relay("100%", "90%", {"arrivals": "saturated", "headroom": "50%"})))
    assert (link.sender, link.headroom) == ("1", None)


@pytest.mark.parametrize("packet", [None, 100])
def test_a_route_over_a_weak_link_names_it_and_routing(packet):
    topology = {"links": [[0, 1, None, "95%"], [1, 2, None, "95%"], [0, 2, None, "20%"]], "rate": "8 Mbit/s"}
    flow = {"rate": "8 kbit/s", "size": 100, "arrivals": "periodic", "headroom": "500%"}
    scenario = line(slots=50, flow=flow, topology=topology, frame__packet=packet, faults__retries=1)
    (warning,) = build_network(scenario).warnings
    assert re.search(r'lose 64% of what "0" sends to "2".*routing: etx2', warning)
    assert build_network(scenario.with_overrides({"routing": "etx2", "faults.retries": 2})).warnings == ()


@pytest.mark.parametrize(("size", "warned"), [(700, False), (701, True)])
def test_a_message_that_its_source_can_never_hold_is_warned_of(size, warned):
    scenario = relay("100%", "100%", {"size": size, "headroom": "50%"}, frame__packet=100, buffer__capacity="7 packets")
    assert any("never fit" in warning for warning in build_network(scenario).warnings) == warned
    assert (simulator.run(scenario).summary["delivered_bytes"].iloc[0] == 0) == warned
