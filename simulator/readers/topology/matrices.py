"""Adjacency matrices, and matrices of deliveries or rates. Rows send and columns receive."""

from simulator.errors import InputError, located, suggest
from simulator.limits import quoted
from simulator.readers.text.columns import is_fraction, is_missing
from simulator.readers.text.matrix import Matrix, bare_matrix, is_zero, named_matrix
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.census import Census
from simulator.units import is_rate_unit, split_quantity

_REMEDY = (
    'write 1 and 0 for links, or deliveries from 0 to 1, or name the nodes and put "%" or "Mbit/s" in the corner; '
    'if this is no matrix, add a header such as "source,target" or "id,x,y"'
)


def find_link_matrix(table: Table, may_be_bare: bool) -> Matrix | None:
    """The matrix that a table without a header holds, if any."""
    if not all(split_quantity(cell)[0] or is_missing(cell) for row in table.sample[-1:] for cell in row.cells[1:]):
        return None
    # An empty corner over a square shows a matrix even if a name is misspelt, which can then be pointed out.
    is_square = may_be_bare and len(table.sample) == len(table.sample[0].cells) > 2
    return named_matrix(table, lambda corner: is_square and not corner) or (
        bare_matrix(table, 3) if may_be_bare else None
    )


def read_link_matrix(matrix: Matrix, builder: TopologyBuilder) -> None:
    """Link the nodes whose cell is above 0. The values show whether they are deliveries or rates, or only marks."""
    with located(matrix.table.place):
        for name in matrix.names:
            builder.add_node(name)
    if not matrix.rows_named and matrix.names[0] == "0":
        builder.notes.say("the matrix is square, and its nodes are numbered from 0")
    in_rates = is_rate_unit(matrix.values.unit) or any(
        is_rate_unit(split_quantity(cell)[1]) for row in matrix.table.sample[:30] for cell in row.cells[1:]
    )
    values = _values(matrix, in_rates)
    if in_rates or (matrix.values.unit == "" and all(value == 1 for value in values.values())):
        builder.format = "rate matrix" if in_rates else "adjacency matrix"
        for (a, b), value in values.items():
            builder.add_link(a, b, value if in_rates else None)
        return
    builder.format = "delivery matrix"
    builder.notes.say("the values are read as deliveries from the row's node to the column's")
    rank = {name: index for index, name in enumerate(matrix.names)}
    if len({rank[a] < rank[b] for a, b in values}) == 1:
        builder.notes.say("only one half of the matrix is filled, so links are taken as the same both ways")
        values |= {(b, a): value for (a, b), value in values.items()}
    builder.add_measured_links(values)


def _values(matrix: Matrix, in_rates: bool) -> dict[tuple[str, str], float]:
    """The cells above 0, off the diagonal."""
    values: dict[tuple[str, str], float] = {}
    census, unread = Census(), set(matrix.names)
    for row, source, cells in matrix.rows():
        with located(matrix.table.at(row)):
            if source not in unread:
                raise InputError(f"the row {quoted(source)} is repeated or has no column; {suggest(source, unread)}")
            unread.remove(source)
            for target, cell in zip(matrix.names, cells, strict=False):
                if (
                    cell != "0"
                    and target != source
                    and not is_missing(cell)
                    and (value := _value(matrix, cell, in_rates))
                ):
                    census.link(source, target)
                    values[source, target] = value
    if unread:
        raise InputError(f"the matrix has no row for {quoted(min(unread))}; complete it", place=matrix.table.place)
    return values


def _value(matrix: Matrix, cell: str, in_rates: bool) -> float:
    if is_zero(cell):
        return 0
    if in_rates:
        return matrix.values.rate_bps([cell])
    in_percent = matrix.values.quantity([cell]).endswith("%")
    if (in_percent or (is_fraction(cell) and not matrix.values.unit)) and (share := matrix.values.share([cell])) <= 1:
        return float(share)
    raise InputError(f"this is a matrix, but its value {quoted(cell)} could mean anything; {_REMEDY}")
