"""Two ways in which several formats mark groups of cells: integer tags, and scikit-fem's data."""

from typing import TypeAlias

import numpy as np

from dynbc.domain.blocks import Block

TagNames: TypeAlias = dict[tuple[int, int], list[str]]
"""The names of the groups that a tag stands for, under (dimension of the cells, tag)."""

_UNTAGGED = 0

# scikit-fem saves each group as an array of cell data, under one of these and the group's name.
_SKFEM_SUBDOMAIN_PREFIX = "skfem:s:"
_SKFEM_BOUNDARY_PREFIX = "skfem:b:"
# The local vertices of a cell's facets in scikit-fem's order, by the dimension of the cell.
_SKFEM_FACETS = {
    1: [[0], [1]],
    2: [[0, 1], [1, 2], [0, 2]],
    3: [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
}


def groups_from_tags(block: Block, tags: np.ndarray, tag_names: TagNames) -> list[Block]:
    """The groups that one integer tag for each cell of the block defines.

    A tag that is not in `tag_names` gives a group under its number. Tag 0 marks no group.
    """
    if not block.is_supported or len(tags) == 0:
        return []
    order = np.argsort(tags, kind="stable")
    distinct_tags, starts = np.unique(tags[order], return_index=True)
    rows_by_tag = np.split(order, starts[1:])

    groups = []
    for tag, rows in zip(distinct_tags.tolist(), rows_by_tag, strict=True):
        if tag != _UNTAGGED:
            names = tag_names.get((block.dim, tag), [str(tag)])
            groups += [block.cell_group(name, rows) for name in names]
    return groups


def groups_from_skfem_data(block: Block, key: str, values: np.ndarray) -> list[Block]:
    """The group in the block's cell data of the name `key`; none unless scikit-fem wrote those.

    For a subdomain, the value of a cell is not zero if the cell belongs to it. For a boundary,
    bit i of the value is set if the cell's facet i does.
    """
    if not block.is_supported or block.dim == 0:
        return []
    if key.startswith(_SKFEM_SUBDOMAIN_PREFIX):
        name = key.removeprefix(_SKFEM_SUBDOMAIN_PREFIX)
        is_member = np.ravel(values).astype(int) != 0
        return [block.cell_group(name, is_member)]
    if not key.startswith(_SKFEM_BOUNDARY_PREFIX):
        return []

    name = key.removeprefix(_SKFEM_BOUNDARY_PREFIX)
    bits = np.ravel(values).astype(int)
    groups = []
    for facet, local_vertices in enumerate(_SKFEM_FACETS[block.dim]):
        is_member = (bits & (1 << facet)) != 0
        groups.append(block.facet_group(name, is_member, local_vertices))
    return groups
