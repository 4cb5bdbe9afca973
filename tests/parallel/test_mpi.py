"""Starts the ranks. `make test-mpi` runs this; it needs mpirun, mpi4py and petsc4py."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# Open MPI's settings for one machine, which may be a container with few cores.
SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
SCRIPT = """
import sys, dynbc
from mpi4py import MPI
rank = MPI.COMM_WORLD.rank
problem = dynbc.problems.Kinetic(dynbc.Domain.disc(0.3).distributed())
run = lambda: dynbc.solve(problem, lambda x: x[0], t_end=1, dt=1)
"""


def mpirun(ranks, *arguments, timeout=60):
    command = ["mpirun", "-n", str(ranks), sys.executable, *arguments]
    done = subprocess.run(
        command,
        env=SETTINGS | os.environ,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_match_the_serial_result(ranks):
    tests = Path(__file__).with_name("on_ranks.py")
    status, output = mpirun(
        ranks,
        "-m",
        "pytest",
        "-qx",
        "--tb=short",
        "-p",
        "no:cacheprovider",
        str(tests),
        timeout=400,
    )
    assert status == 0, output
    assert output.count(" passed") == ranks


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("assert rank == 0, 'my own mistake'; run()", "my own mistake"),
        ("final = run().final; rank == 0 and final.energy", "out of step"),
        ("rank == 1 and sys.exit(); run()", "out of step"),
    ],
)
def test_a_fault_in_the_script_is_no_deadlock(line, words):
    status, output = mpirun(2, "-c", SCRIPT + line)
    assert status != 0
    assert words in output


def test_one_rank_may_print_sizes():
    status, output = mpirun(2, "-c", SCRIPT + "rank == 0 and print(problem)")
    assert (status, output.strip()) == (
        0,
        "<Kinetic: degree 1, 91 unknowns (u), on 150 cells in 2D>",
    )


def test_petsc_takes_its_options_from_the_command_line():
    status, output = mpirun(
        2, "-c", SCRIPT + "run()", "-ksp_type", "fgmres", "-pc_type", "asm", "-ksp_view"
    )
    assert status == 0, output
    assert "type: fgmres" in output
    assert "type: asm" in output
