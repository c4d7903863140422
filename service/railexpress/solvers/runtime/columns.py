"""Builds columns from the paths of the pool."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Floats, Ints, Longs, offsets, owners, ranges
from railexpress.solvers.runtime.lots import Assignment, Lots
from railexpress_core.packing.columns import Columns
from railexpress_core.routing.route_pool import RoutePool
from railexpress_core.routing.shortlist import lay_out


class ColumnBlock(NamedTuple):
    """The columns of some consecutive lots, which have `counts` of them. Its rows are numbered from 0."""

    counts: Ints
    path: Ints
    gain: Floats
    row: Ints
    row_length: Ints
    row_resource: Ints


def column_block(pool: RoutePool, lots: Lots, first_lot: int, count: Ints, path: Ints) -> ColumnBlock:
    span = slice(first_lot, first_lot + len(count))
    return ColumnBlock(count, path, *lay_out(pool, lots.item[span], lots.pieces[span], count, path))


def joined(lots: Lots, blocks: Sequence[ColumnBlock]) -> Columns:
    """The columns of blocks that cover all lots, in their order."""
    rows = offsets(np.array([len(block.row_length) for block in blocks]), np.int32)
    blocks = [block._replace(row=block.row + first) for block, first in zip(blocks, rows, strict=False)]
    count, path, gain, row, row_length, row_resource = map(np.concatenate, zip(*blocks, strict=True))
    return Columns(
        lots, offsets(count, np.int32), path, gain, row, offsets(row_length, np.int32), row_resource
    )


def column_lots(columns: Columns) -> Longs:
    return owners(np.diff(columns.first))


def assignment(columns: Columns, pick: Ints) -> Assignment:
    """The plan that gives each lot this column, or none for -1."""
    path = np.full_like(pick, -1)
    path[pick >= 0] = columns.path[pick[pick >= 0]]
    return Assignment(columns.lots, path)


def for_lots(columns: Columns, lots: Lots) -> Columns:
    """Gives each lot all the columns of its item, from the columns of whole items."""
    if lots is columns.lots:
        return columns
    counts = np.diff(columns.first)[lots.item]
    column = ranges(columns.first[lots.item], counts)
    gain = columns.gain[column] * np.repeat(lots.pieces / columns.lots.pieces[lots.item], counts)
    rows = columns.row[column], columns.row_first, columns.row_resource
    return Columns(lots, offsets(counts, np.int32), columns.path[column], gain, *rows)
