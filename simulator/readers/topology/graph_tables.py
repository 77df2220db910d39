"""Telling topologies in tables apart: lists of links, positions and matrices."""

import shlex

from simulator.errors import InputError
from simulator.limits import quoted
from simulator.readers.text.columns import is_number
from simulator.readers.text.decoding import table_lines
from simulator.readers.text.header import RequiredColumns
from simulator.readers.text.roles import StatedColumns
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.edge_lists import read_edge_list
from simulator.readers.topology.evidence import ADD_HEADER
from simulator.readers.topology.link_columns import ENDS, NEIGHBOURS
from simulator.readers.topology.matrices import find_link_matrix, read_link_matrix
from simulator.readers.topology.position_tables import DEGREES, PLANE, holds_positions, read_position_table
from simulator.units import split_quantity


def read_graph_table(
    text: str, place: str, builder: TopologyBuilder, radio_range: float | None, stated: StatedColumns
) -> None:
    """Read a table of any of the three kinds. The header tells which, or else the range and the look of the cells."""

    def with_header(*layouts: RequiredColumns) -> Table:
        return Table(table_lines(text, place), place, *layouts, trailing_comments=True, stated=stated)

    def all_rows() -> Table:
        return with_header(ENDS, NEIGHBOURS) if table.header else with_header()

    table, plain = with_header(ENDS, PLANE, DEGREES, NEIGHBOURS), with_header()
    lists_links = table.has(ENDS) or (table.has(NEIGHBOURS) and not table.has(PLANE) and not table.has(DEGREES))
    if table.header and not lists_links and not any(is_number(cell) for row in table.sample for cell in row.cells):
        # With no number below it, "x,y" is a link between two nodes of those names.
        table = with_header() if len(plain.sample) > 1 else table
    if not table.sample:
        raise InputError('there are no links or positions; list links as rows under "source,target"', place=place)
    if matrix := find_link_matrix(plain, may_be_bare=not table.header and radio_range is None):
        read_link_matrix(matrix, builder)
        table = plain
    else:
        if not table.header:
            _skip_unknown_header(table)
        if lists_links or not (table.header or holds_positions(table, radio_range)):
            read_edge_list(table, all_rows, text.count("\n") + 1, builder)
        else:
            read_position_table(table, builder, radio_range)
    builder.notes.say(*table.notes())


def _skip_unknown_header(table: Table) -> None:
    """Words above numbers are a title or a header, unless one comes back as a node."""
    while len(table.sample) > 1:
        first, *rest = (row.cells for row in table.sample)
        if any(split_quantity(cell)[0] for cell in first) or any(not {*first}.isdisjoint(cells) for cells in rest):
            return
        if not any(all(index < len(cells) and is_number(cells[index]) for cells in rest) for index in (0, 1, 2)):
            return
        if len(first) > 2 and len(first) == len(rest[0]):
            raise InputError(
                f"the header {quoted(','.join(first))} is unknown; {ADD_HEADER}, or say what each column is, "
                f"as in --set {shlex.quote(f'columns.topology.{first[0]}=source')}",
                place=table.at(table.sample[0]),
            )
        table.skip_title()
