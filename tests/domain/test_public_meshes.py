"""Mesh files from other projects do what their manifest says."""

import json

import pytest

from dynbc import Domain, DynbcError, steps
from dynbc.problems import Acoustic

from support import MESHES, measures, needs_meshes

pytestmark = needs_meshes
ENTRIES = json.loads((MESHES / "manifest.json").read_text()) if MESHES.is_dir() else []


def those(refused):
    chosen = [entry for entry in ENTRIES if entry["expect"] == ("refuse" if refused else "load")]
    return pytest.mark.parametrize("entry", chosen, ids=[entry["file"] for entry in chosen])


@those(refused=False)
def test_loads_and_conserves_energy(entry, capfd):
    domain = Domain.read(MESHES / entry["file"])
    assert (domain.dim, domain.n_cells, domain.n_vertices) == (
        entry["dim"],
        entry["n_cells"],
        entry["n_vertices"],
    )
    assert measures(domain) == pytest.approx((entry["volume"], entry["boundary_measure"]), rel=1e-9)
    assert {name: len(domain.parts[name]) for name in entry["parts"]} == entry["parts"]
    assert not set(entry["interior_groups"]) & set(domain.parts)
    first, *_, last = steps(
        Acoustic(domain), lambda x: x[0] - x[0].mean(), t_end=5 * domain.h, dt=domain.h
    )
    assert last.energy == pytest.approx(first.energy, rel=1e-9)
    assert capfd.readouterr() == ("", "")


@those(refused=True)
def test_is_refused_by_name(entry):
    with pytest.raises(DynbcError, match=entry["file"]):
        Domain.read(MESHES / entry["file"])


def test_the_file_on_which_meshio_exits():
    assert Domain.read(MESHES / "ferritemeshparser-2D_CPE3.inp").dim == 2
