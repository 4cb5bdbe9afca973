"""Writes the Gmsh files in this folder, with Gmsh itself (`pip install gmsh`).

Each holds the plate [0, 2] × [0, 1] as two squares, or the unit cube.
"""

from pathlib import Path

import gmsh


def write(name, dim=2, order=1, partitions=0, **options):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ, model = gmsh.model.occ, gmsh.model
    if dim == 2:
        occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(1, 0, 0, 1, 1))])
    else:
        occ.addBox(0, 0, 0, 1, 1, 1)
    occ.synchronize()

    def at(x):
        return [
            tag
            for _, tag in model.getEntitiesInBoundingBox(x - 0.1, -1, -1, x + 0.1, 2, 2, dim - 1)
        ]

    model.addPhysicalGroup(dim - 1, at(0), 1, "entrée")
    model.addPhysicalGroup(dim - 1, at(0) + at(4 - dim), 2, "ends")
    model.addPhysicalGroup(dim - 1, at(4 - dim), 7)
    model.addPhysicalGroup(dim, [1], 1, "air")  # the same number in another dimension
    if dim == 2:
        model.addPhysicalGroup(1, at(1), 3, "seam")
        model.addPhysicalGroup(2, [2], 4, "foam")
    for key, value in {
        "MeshSizeMin": 2 if dim == 3 else 0.5,
        "MeshSizeMax": dim - 1.5,
        **options,
    }.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    model.mesh.generate(dim)
    model.mesh.setOrder(order)
    if partitions:
        model.mesh.partition(partitions)
    gmsh.write(str(Path(__file__).with_name(name)))
    gmsh.finalize()


if __name__ == "__main__":
    write("plate-41.msh")
    write("plate-41-binary.msh", Binary=1)
    write("plate-41-all.msh", SaveAll=1, SaveParametric=1)
    write("plate-41-partitioned.msh", partitions=2)
    write("plate-41-quadratic.msh", order=2)
    write("plate-22.msh", MshFileVersion=2.2)
    write("plate-22-binary.msh", MshFileVersion=2.2, Binary=1)
    write("cube-41-quadratic.msh", dim=3, order=2)
