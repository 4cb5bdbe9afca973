import json
import re

import numpy as np
import pytest
from PIL import Image

from dynbc import Domain
from dynbc.cli import main

from support import MESHES, ROOT, frames, needs_meshes

PLATE = ROOT / "tests" / "data" / "plate-41.msh"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        out, err = capsys.readouterr()
        assert status or not err
        return err if status else out

    return call


def energies(folder):
    return np.genfromtxt(folder / "energy.csv", delimiter=",", names=True)["energy"]


@needs_meshes
def test_run_on_a_public_mesh(command, tmp_path):
    report = command(
        "run", MESHES / "gridap-elasticFlag.msh", "--model", "acoustic", "--out", "results"
    )
    assert re.search(r"1,366 unknowns.*solver +Direct.*balance.*time", report, re.DOTALL)
    assert np.ptp(energies(tmp_path / "results")) < 1e-12
    with Image.open(tmp_path / "results" / "solution.png") as picture:
        assert len(picture.getcolors(10**6)) > 200


@pytest.mark.parametrize(
    "arguments",
    [
        [
            "disc",
            "--h",
            0.3,
            "--degree",
            2,
            "--mu",
            2,
            "--t-end",
            0.5,
            "--dt",
            0.1,
            "--frames",
            2,
            "--animate",
        ],
        ["ball", "--h", 0.9, "--model", "strongly-damped", "--integrator", "gauss1"],
        [
            PLATE,
            "--model",
            "advective",
            "--v-bulk",
            0,
            1,
            "--on",
            7,
            "--clamp",
            "entrée",
            "--refine",
            1,
        ],
        ["disc", "--h", 0.3, "--model", "absorbing"],
    ],
)
def test_run(command, arguments, tmp_path):
    report = command("run", *arguments)
    assert float(re.search(r"closes to (\S+)", report)[1]) < 1e-12
    assert len(list(frames(tmp_path / "results"))) > 2
    assert (tmp_path / "results" / "solution.gif").exists() == ("--animate" in arguments)
    assert "--overwrite" in command("run", *arguments, status=1)


@pytest.mark.parametrize(
    "model", [["acoustic"], ["strongly-damped"], ["kinetic", "--integrator", "leapfrog"]]
)
def test_defaults_scale_with_the_mesh(command, model, tmp_path, capsys):
    for name, scale in ("a", 1), ("b", 1024):
        Domain.rectangle(0.2).mesh.scaled([scale, scale]).save(f"{name}.vtu")
        capsys.readouterr()
        command("run", f"{name}.vtu", "--out", name, "--model", *model)
    assert np.allclose(energies(tmp_path / "a"), energies(tmp_path / "b"), 1e-9, 0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["none.msh"], "none.msh"),
        (["disc", "--d-bulk", 1], "--d-bulk is no coefficient"),
        (["disc", "--mu", -1], "mu must be"),
        (["disc", "--integrator", "euler"], "--integrator"),
        (["disc", "--refine", 30], "cells"),
        ([PLATE, "--on", "lid"], "'ends'"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(command, arguments, words, tmp_path):
    (line,) = command("run", *arguments, status=1).splitlines()
    assert words in line
    assert not list(tmp_path.iterdir())


def test_info(command, tmp_path):
    report = command("info", PLATE, "--plot", "parts.png")
    for words in "dimension   2", "smallest angle", "'ends': 4 facets", "'foam'", "'seam'":
        assert words in report
    assert (tmp_path / "parts.png").read_bytes()[1:4] == b"PNG"


def test_paper_on_coarse_meshes(command, tmp_path):
    command("paper", "--out", "p", "--levels", 3)
    orders = json.loads((tmp_path / "p" / "orders.json").read_text())
    assert list(orders) == [
        "kinetic_space",
        "kinetic_time",
        "bulk_advection",
        "surface_advection",
        "strong_damping",
        "acoustic",
    ]
    assert [orders[key] for key in ("kinetic_time", "strong_damping", "acoustic")] == pytest.approx(
        [2, 2, 1.95], abs=0.1
    )
    assert 1 < orders["bulk_advection"] < 1.6
    nodal = np.genfromtxt(tmp_path / "p" / "figure6_acoustic_nodal.csv", delimiter=",", names=True)
    assert nodal["L2_bulk_order"][-1] == pytest.approx(1.3, abs=0.1)
    assert len(list((tmp_path / "p").glob("*.png"))) == 6
