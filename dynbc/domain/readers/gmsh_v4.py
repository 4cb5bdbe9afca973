"""The sections of Gmsh's format 4.1 that hold the mesh.

Nodes and elements come in blocks, one for each entity: a point, curve, surface or volume of the
model. It is the entities that belong to physical groups.
"""

from typing import TypeAlias

import numpy as np

from dynbc.domain.readers.gmsh_elements import Elements, element_type
from dynbc.domain.readers.gmsh_numbers import NumberReader

PhysicalTags: TypeAlias = dict[tuple[int, int], np.ndarray]
"""The tags of the physical groups of each entity, under (dimension, tag of the entity)."""


def read_entities(numbers: NumberReader, is_partitioned: bool) -> PhysicalTags:
    """The physical tags in the section $Entities, or in $PartitionedEntities."""
    if is_partitioned:
        _n_partitions = numbers.size()
        n_overlap_entities = numbers.size()
        numbers.integers(2 * n_overlap_entities)  # the tag and the partition of each

    physical_tags = {}
    entities_per_dim = numbers.sizes(4).tolist()  # points, curves, surfaces, volumes
    for dim, n_entities in enumerate(entities_per_dim):
        for _ in range(n_entities):
            entity = numbers.integer()
            parent_dim = dim
            if is_partitioned:
                parent_dim = numbers.integer()
                _parent_entity = numbers.integer()
                _partitions = numbers.integer_list()
            if dim == 0:
                _coordinates = numbers.reals(3)
                tags = numbers.integer_list()
            else:
                _bounding_box = numbers.reals(6)
                tags = numbers.integer_list()
                _bounding_entities = numbers.integer_list()
            is_cut_between_partitions = parent_dim != dim
            if not is_cut_between_partitions:
                physical_tags[dim, entity] = tags
    numbers.check_at_end()
    return physical_tags


def read_nodes(numbers: NumberReader) -> tuple[np.ndarray, np.ndarray]:
    """The labels in the section $Nodes, and their points as (n, 3)."""
    labels = [np.zeros(0, int)]
    points = [np.zeros((0, 3))]
    for _ in range(_read_block_count(numbers)):
        dim, _entity, is_parametric = numbers.integers(3).tolist()
        n_nodes = numbers.size()
        labels.append(numbers.sizes(n_nodes))
        # After x, y and z, a parametric node has its dim coordinates within the entity.
        width = 3 + dim if is_parametric else 3
        coordinates = numbers.reals(n_nodes * width).reshape(n_nodes, width)
        points.append(coordinates[:, :3])
    numbers.check_at_end()
    return np.concatenate(labels), np.vstack(points)


def read_elements(numbers: NumberReader, physical_tags: PhysicalTags) -> list[Elements]:
    """The blocks in the section $Elements, each with the physical tags of its entity."""
    blocks = []
    for _ in range(_read_block_count(numbers)):
        dim, entity, type_number = numbers.integers(3).tolist()
        n_elements = numbers.size()
        kind, nodes_per_element = element_type(type_number)
        width = 1 + nodes_per_element  # the element's label comes first
        rows = numbers.sizes(n_elements * width).reshape(n_elements, width)
        tags = [np.full(n_elements, tag) for tag in physical_tags.get((dim, entity), [])]
        blocks.append(Elements(kind, rows[:, 0], rows[:, 1:], tags))
    numbers.check_at_end()
    return blocks


def _read_block_count(numbers: NumberReader) -> int:
    """Read the header of $Nodes or $Elements, and return its number of blocks."""
    n_blocks, _n_items, _smallest_label, _largest_label = numbers.sizes(4).tolist()
    return n_blocks
