"""Tables with a node's position in each row."""

from simulator.errors import InputError, located
from simulator.limits import quoted
from simulator.readers.text.columns import Column, Names, is_number
from simulator.readers.text.header import label
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder, on_globe
from simulator.readers.topology.evidence import ADD_HEADER
from simulator.readers.topology.model import Point
from simulator.readers.topology.records import ALTITUDES

_AFFIXES = ("pos", "position", "coord", "coords", "coordinate", "loc", "location", "axis", "node", "gps")


def _axis(*names: str) -> Names:
    """The headers of a coordinate: its names alone, and with a word before or after, as in ``pos_x``."""
    return (*names, *(key for name in names for affix in _AFFIXES for key in (affix + name, name + affix)))


PLANE = ((*_axis("x"), "easting"), (*_axis("y"), "northing"))
DEGREES = (_axis("longitude", "lon", "lng", "long"), _axis("latitude", "lat"))
_HEIGHT = _axis("z", *ALTITUDES, "height")
_NODE = ("id", "node", "nodeid", "name", "nodename", "label", "mote", "moteid", "sensor", "site", "mac")
_METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "ft": 0.3048}


def holds_positions(table: Table, radio_range: float | None) -> bool:
    """Whether a table without a header has coordinates, perhaps after a name, and not links."""
    rows = [row.cells for row in table.sample]
    width = len(rows[0])
    if width < 2 or not all(len(cells) == width and all(map(is_number, cells[width > 2 :])) for cells in rows):
        return False
    if radio_range is not None:
        return True
    names = {cells[0] for cells in rows}
    if width == 2:
        return not all(cell.lstrip("-").isdigit() for cells in rows for cell in cells)
    if len(names) < len(rows):
        return False
    if all(cells[0].isdigit() and cells[1].isdigit() for cells in rows):
        raise InputError(
            f"{quoted(' '.join(rows[0]))} could be a link or a position; "
            f"{ADD_HEADER}, or give positions a range (topology.range or --range)",
            place=table.at(table.sample[0]),
        )
    return True


def read_position_table(table: Table, builder: TopologyBuilder, radio_range: float | None) -> None:
    """Add the node of each row, and link those within the range."""
    # scipy takes a while to import, and only positions need it.
    from simulator.readers.topology.positions import link_in_range

    builder.format, builder.geographic = "position table", table.has(DEGREES) and not table.has(PLANE)
    points = _read_points(table, builder)
    hint = "" if table.header else ', or add the header "source,target" if these are links'
    with located(table.place):
        link_in_range(builder, points, radio_range, hint)


def _read_points(table: Table, builder: TopologyBuilder) -> dict[str, Point]:
    node, x, y, z = _headed_columns(table, builder) if table.header else _unheaded_columns(table, builder)
    if node is None:
        builder.notes.say("the nodes are numbered from 0 in file order")
    if z:
        builder.notes.say(f"distances include the height, from the column {quoted(z.title)}")
    z_scale = _height_scale(x, z, builder.geographic) if z else 1.0
    points: dict[str, Point] = {}
    for row in table:
        with located(table.at(row)):
            name = node.name(row.cells) if node else str(len(points))
            position = x.number(row.cells), y.number(row.cells)
            height = z.number(row.cells) * z_scale if z and z.has_value(row.cells) else None
            if name in builder:
                raise InputError(f"a second node is called {quoted(name)}; give each its own name and one position")
            if builder.geographic and not on_globe(position):
                raise InputError(f'{position} is not a longitude and a latitude; swap the columns or head them "x,y"')
            if z and height is None:
                builder.notes.count("nodes without a height, put at 0", name)
                height = 0.0
            points[builder.add_node(name, position, height=height)] = (*position, height or 0.0)
    if not points:
        raise InputError("there are no positions; add a row for each node", place=table.place)
    return points


def _height_scale(x: Column, z: Column, geographic: bool) -> float:
    """What turns heights into the unit of distances. Beside degrees, they are in metres unless they have a unit."""
    level, upright = ("km", z.unit.lower() or "m") if geographic else (x.unit.lower(), z.unit.lower())
    return _METRES[upright] / _METRES[level] if level in _METRES and upright in _METRES else 1e-3 if geographic else 1.0


def _headed_columns(table: Table, builder: TopologyBuilder) -> tuple[Column | None, Column, Column, Column | None]:
    x, y = table.columns(DEGREES if builder.geographic else PLANE)
    node, z = table.column(_NODE), table.column(_HEIGHT)
    if (
        node is None
        and table.stated.of(label(table.header, 0)) is None
        and all(column.index > 0 for column in (x, y, z) if column)
    ):
        node = table.take(table.column_at(0, table.header[0] or "id"), "id")
        builder.notes.say("the first column names the nodes")
    return node, x, y, z


def _unheaded_columns(table: Table, builder: TopologyBuilder) -> tuple[Column | None, Column, Column, Column | None]:
    first = table.sample[0]
    if len(first.cells) > 4:
        raise InputError(
            f"{quoted(' '.join(first.cells))} has more than a name and three coordinates; "
            'add a header that names every column, such as "id,x,y,z,power"',
            place=table.at(first),
        )
    starts = [row.cells[0] for row in table.sample]
    starts_with_x = all(map(is_number, starts)) and not all(start.lstrip("-").isdigit() for start in starts)
    named = len(first.cells) == 4 or (len(first.cells) == 3 and not starts_with_x)
    titles = ["id", "x", "y", "z"][not named :][: len(first.cells)]
    builder.notes.say(f"there is no header, so the columns are read as {', '.join(titles)}")
    columns = {title: table.column_at(index, title) for index, title in enumerate(titles)}
    return columns.get("id"), columns["x"], columns["y"], columns.get("z")
