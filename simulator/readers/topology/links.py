"""Making one link of all that a file lists between two nodes: directions, parallel links and repeated samples."""

from collections.abc import Hashable
from statistics import fmean
from typing import Any, Literal, NamedTuple

from simulator.readers.text.notes import Notes

Repeats = Literal["parallel", "parallel if rated", "samples"]
"""What it means when a file lists one direction of a link several times."""


class Link(NamedTuple):
    """One entry of a file. ``delivery`` is from ``start``, and also towards it unless ``delivery_back`` is stated.

    The entry may say on how many ``packets`` its delivery was measured, and on which radio ``channel``.
    One that stands for several samples has the number of their ``rows``.
    """

    start: str
    rate_bps: float | None
    delivery: float | None
    length: float | None
    delivery_back: float | None = None
    directed: bool | None = None
    packets: float | None = None
    channel: int | None = None
    rows: int = 1

    @property
    def is_idle(self) -> bool:
        """Whether the entry counts 0 of 0 packets, which measures nothing."""
        return self.packets == 0 and not self.delivery

    def delivery_from(self, sender: str) -> float | None:
        """The delivery in one direction."""
        return self.delivery if sender == self.start or self.delivery_back is None else self.delivery_back


def merge_links(a: str, b: str, links: list[Link], directed: bool, repeats: Repeats, notes: Notes) -> dict[str, Any]:
    """The attributes of the link between ``a`` and ``b``. ``directed`` holds for entries that do not say."""
    if len(links) == 1 and links[0].delivery_back is None and links[0].rows == 1:
        return _stated(*links[0][1:4])
    label = f"{a} - {b}"
    links = without_idle_counts(links)
    both_ways = [not (directed if link.directed is None else link.directed) for link in links]
    ways = {
        sender: way
        for sender in (a, b)
        if (way := [link for link, both in zip(links, both_ways, strict=True) if both or link.start == sender])
    }
    rated = any(link.rate_bps for link in links)
    sampled = repeats == "samples" or (repeats == "parallel if rated" and not rated)
    if _are_counted(links):
        merged = "repeated rows of a link merged, adding up their counts of packets"
    elif sampled:
        merged = "repeated samples of a link averaged"
    else:
        merged = "parallel links merged, " + ("adding the rates that they state" if rated else "keeping the best")
    if repeated := max(sum(link.rows for link in way) for way in ways.values()) - 1:
        notes.count(merged, label, repeated)
    if len(ways) > 1 and not all(both_ways):
        notes.count("links listed in both directions, read as one link", label)
    figures = {sender: (_averaged if sampled else _bundled)(way, sender) for sender, way in ways.items()}
    rates = {rate_bps for rate_bps, _ in figures.values() if rate_bps is not None}
    deliveries = {sender: delivery for sender, (_, delivery) in figures.items() if delivery is not None}
    lengths = [link.length for link in links if link.length is not None]
    values = _stated(min(rates, default=None), min(deliveries.values(), default=None), min(lengths, default=None))
    if len(rates) > 1:
        notes.count("links with a different rate each way, given the lower", label)
    if len(set(deliveries.values())) > 1:
        notes.count("links with a different delivery each way (packets take their own, bytes the worse)", label)
        values["delivery_from"] = deliveries
    return values


def without_idle_counts(links: list[Link]) -> list[Link]:
    """The entries of one link, with no delivery for those that count 0 of 0 packets, if any other has measured it."""
    if all(link.is_idle or link.delivery is None for link in links):
        return links
    return [link._replace(delivery=None) if link.is_idle else link for link in links]


def deliveries_by_channel(a: str, b: str, links: list[Link]) -> dict[tuple[str, str], dict[int, float]]:
    """For both directions of a link, the delivery on each channel that its entries name. It is empty without any.

    A direction that has no entry of its own takes the deliveries of the other.
    """
    measured = [link for link in without_idle_counts(links) if link.delivery is not None and link.channel is not None]
    ways = {}
    for sender, receiver in ((a, b), (b, a)) if measured else ():
        own = [link for link in measured if link.start == sender or link.delivery_back is not None]
        on_channel: dict[int, list[Link]] = {}
        for link in own or measured:
            on_channel.setdefault(link.channel or 0, []).append(link)
        ways[sender, receiver] = {channel: _mean_delivery(rows, sender) or 0.0 for channel, rows in on_channel.items()}
    return ways


def _stated(rate_bps: float | None, delivery: float | None, length: float | None) -> dict[str, Any]:
    values = {}
    if rate_bps is not None:
        values["rate_bps"] = rate_bps
    if delivery is not None:
        values["delivery"] = delivery
    if length is not None:
        values["length"] = length
    return values


def _averaged(samples: list[Link], sender: str) -> tuple[float | None, float | None]:
    rated = [link for link in samples if link.rate_bps]
    rate_bps = fmean([link.rate_bps or 0.0 for link in rated], [link.rows for link in rated]) if rated else None
    return rate_bps, _mean_delivery(samples, sender)


def folded(samples: list[Link], a: str, b: str) -> list[Link]:
    """The samples of the link between ``a`` and ``b``, with one entry for all that are alike but for their figures.

    They merge as the samples themselves would, so a long survey needs no memory for each of its rows.
    """
    alike: dict[Hashable, list[Link]] = {}
    for link in samples:
        stated = link.rate_bps is None, link.delivery is None, link.delivery_back is None, bool(link.packets)
        alike.setdefault((link.start, link.directed, link.channel, link.is_idle, stated), []).append(link)
    entries = []
    for group in alike.values():
        first = group[0]
        rate_bps, delivery = _averaged(group, first.start)
        other_end = b if first.start == a else a
        entry = first._replace(
            rate_bps=rate_bps,
            delivery=delivery,
            delivery_back=None if first.delivery_back is None else _mean_delivery(group, other_end),
            length=min((link.length for link in group if link.length is not None), default=None),
            packets=0 if first.is_idle else sum(link.packets or 0 for link in group) or None,
            rows=sum(link.rows for link in group),
        )
        entries.append(entry)
    return entries


def _are_counted(links: list[Link]) -> bool:
    """Whether some entries state a delivery, and each of those says how many packets it rests on."""
    measured = [link for link in links if link.delivery is not None]
    return bool(measured) and all(link.packets for link in measured)


def _mean_delivery(samples: list[Link], sender: str) -> float | None:
    """Counts are pooled, so that 2 of 2 packets weigh less than 200 of 1,000. Bare shares all weigh the same."""
    measured = [link for link in samples if link.delivery is not None]
    deliveries = [link.delivery_from(sender) or 0.0 for link in measured]
    if len(measured) > 1 and _are_counted(measured):
        return min(1.0, fmean(deliveries, [link.packets or 0 for link in measured]))
    return min(1.0, fmean(deliveries, [link.rows for link in measured])) if measured else None


def _bundled(links: list[Link], sender: str) -> tuple[float | None, float | None]:
    """Parallel links as one. With rates, each carries its share of the traffic; without, the best carries all.

    Counts of packets show what each has carried, so they are pooled instead.
    """
    rate_bps = sum(link.rate_bps or 0.0 for link in links)
    if _are_counted(links):
        return rate_bps or None, _mean_delivery(links, sender)
    measured = [link for link in links if link.delivery is not None]
    if len(links) > 1 and len(measured) == len(links) and all(link.rate_bps for link in links):
        carried_bps = sum((link.rate_bps or 0) * (link.delivery_from(sender) or 0) for link in links)
        return rate_bps, min(1.0, carried_bps / rate_bps)
    best = max(measured, key=_worse_direction, default=None)
    return rate_bps or None, best.delivery_from(sender) if best else None


def _worse_direction(link: Link) -> float:
    return min(delivery for delivery in (link.delivery, link.delivery_back) if delivery is not None)
