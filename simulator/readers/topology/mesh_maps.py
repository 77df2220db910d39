"""Maps of community mesh networks: NetJSON's NetworkGraph, as olsrd and others write it, and Freifunk's meshviewer."""

from simulator.errors import located
from simulator.readers.text.json_file import Object, inner, objects, required_id
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.deliveries import check_etx_scale
from simulator.readers.topology.records import flatten, is_true, read_position
from simulator.units import parse_float, parse_share

# olsrd's LINK_COST_BROKEN. Its older exports divide every cost by 1,024, this one too.
_BROKEN_COST = 2**22
_OLD_BROKEN_COST = _BROKEN_COST / 1024
_BROKEN_COSTS = (f"{_BROKEN_COST}", f"{_OLD_BROKEN_COST:.0f}")


def read_netjson(data: Object, key: str, place: str, builder: TopologyBuilder) -> None:
    """A NetworkGraph whose links are under ``key``. They may name a router by any of its ``local_addresses``."""
    builder.format, builder.geographic = "NetJSON", True
    _add_routers(data, place, builder)
    etx = str(data.get("metric")).strip().lower().startswith("etx")
    builder.notes.say("delivery is 1 / ETX" if etx else "the costs are ignored, since their metric is not ETX")
    if etx and "delivery" not in builder.ignore:
        costs = [str(link.get("cost")) for _, link in objects(data, key, place)]
        with located(place):
            check_etx_scale(cost for cost in costs if cost not in _BROKEN_COSTS)
    for at, link in objects(data, key, place):
        with located(at):
            a, b = (_known_end(builder, link, end) for end in ("source", "target"))
            text = str(link.get("cost"))
            infinite = "infinite" in (text.lower(), str(link.get("cost_text")).lower()) or text == "Infinity"
            cost = parse_float(text) if etx and not infinite and link.get("cost") is not None else None
            if infinite or (cost or 0) >= _BROKEN_COST:
                builder.notes.count("broken links ignored, whose cost is infinite", f"{a} - {b}")
                continue
            if cost == _OLD_BROKEN_COST:
                builder.notes.count("links kept with an ETX of 4096, which old olsrd gives broken ones", f"{a} - {b}")
            if cost is not None and cost < 1:
                builder.notes.count("costs ignored that are below 1, the least ETX", text)
            builder.add_link(a, b, delivery=1 / cost if cost is not None and cost >= 1 else None)


def _add_routers(data: Object, place: str, builder: TopologyBuilder) -> None:
    nodes = list(objects(data, "nodes", place))
    ids = []
    for at, node in nodes:
        with located(at):
            ids.append(required_id(node, "id"))
    # An address that two routers give, such as a private one, names neither.
    owners: dict[str, set[str]] = {}
    for node_id, (_, node) in zip(ids, nodes, strict=True):
        addresses = node.get("local_addresses")
        for address in addresses if isinstance(addresses, list) else ():
            owners.setdefault(str(address), set()).add(node_id)
    listed = set(ids)
    builder.aliases = {address: min(of) for address, of in owners.items() if len(of) == 1 and address not in listed}
    for node_id, (at, node) in zip(ids, nodes, strict=True):
        with located(at):
            properties = inner(node, "properties")
            location = inner(node, "location") or inner(properties, "location")
            _add_node(builder, node_id, location, is_true(str(properties.get("gateway"))))


def read_meshviewer(data: Object, key: str, place: str, builder: TopologyBuilder) -> None:
    """A map whose links are under ``key``. Each end reports a tq: the share of its packets that arrive."""
    # Each entry covers both directions, so a second one between the same nodes is a second radio or cable.
    builder.format, builder.directed, builder.geographic = "meshviewer JSON", False, True
    for at, node in objects(data, "nodes", place):
        with located(at):
            node_id, gateway = required_id(node, "node_id"), is_true(str(node.get("is_gateway")))
            online = is_true(str(node.get("is_online", True)))
            if not online:
                builder.notes.count("offline nodes kept", node_id)
            if gateway and not online:
                builder.notes.count("offline gateways not used as gateways", node_id)
            _add_node(builder, node_id, inner(node, "location"), gateway and online)
    for at, link in objects(data, key, place):
        with located(at):
            a, b = (_known_end(builder, link, end) for end in ("source", "target"))
            stated = [link[end] for end in ("source_tq", "target_tq") if link.get(end) is not None]
            shares = [] if "delivery" in builder.ignore else [float(parse_share(str(tq))) for tq in stated]
            if shares:
                builder.notes.say("delivery is the tq value that the sender reports")
            if any(shares) and not all(shares):
                # yanic, which collects these maps, leaves a 0 for an end that has not reported the link.
                builder.notes.count("links that only one end reported, given its tq both ways", f"{a} - {b}")
                shares.remove(0)
            forth, back = [*shares, None, None][:2]
            builder.add_link(a, b, delivery=forth, delivery_back=back)


def _add_node(builder: TopologyBuilder, name: str, location: Object, gateway: bool) -> None:
    if name in builder:
        builder.notes.count("nodes listed again, merged", name)
    builder.add_node(name, read_position(flatten(location)), gateway=gateway)


def _known_end(builder: TopologyBuilder, link: Object, end: str) -> str:
    """Maps are snapshots of a changing network, so a link may name a node that the list has missed."""
    name = required_id(link, end)
    if name in builder.aliases:
        builder.notes.count("local addresses read as the router that has them", name)
        return builder.aliases[name]
    if name not in builder:
        builder.notes.count("nodes added that only links mention", builder.add_node(name))
    return name
