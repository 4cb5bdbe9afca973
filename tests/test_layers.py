"""Imports point one way, and the public surface is the documented one."""

import ast

import pytest

import dynbc

from support import ROOT, python

_BASE = {"errors", "checks", "files", "mpi", "progress", "team"}
_BELOW = {
    "errors": set(),
    **{name: {"errors", "team"} for name in _BASE - {"errors"}},
    "integrators": _BASE,
    "domain": _BASE,
    "forms": _BASE | {"domain"},
    "stepping": _BASE | {"forms", "integrators"},
}
_BELOW["analysis"] = _BELOW["output"] = _BELOW["stepping"] | {"domain", "stepping"}
_BELOW["plots"] = _BELOW["output"] | {"analysis", "output"}
_BELOW["problems"] = {"errors", "checks", "analysis", "dynbc"}
_BELOW["cli"] = _BELOW["plots"] | {"plots", "problems", "dynbc"}

# The one-line conveniences that call upward, by a lazy import.
_UPWARD = {
    ("domain", "plot"),
    ("forms", "norm"),
    ("forms", "error"),
    ("forms", "plot"),
    ("stepping", "save"),
    ("stepping", "load"),
    ("analysis", "plot"),
    ("output", "plot"),
}


def _imports():
    """(layer, enclosing function, imported module, imported names) for each import."""
    for folder in "dynbc", "integrators", "problems":
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            layer, tree = parts[folder == "dynbc"], ast.parse(file.read_text())
            functions = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)]
            inside = {node: f.name for f in functions for node in ast.walk(f)}
            for node in ast.walk(tree):
                if isinstance(node, ast.ImportFrom):
                    yield layer, inside.get(node), node.module, [a.name for a in node.names]
                elif isinstance(node, ast.Import):
                    yield from ((layer, inside.get(node), a.name, []) for a in node.names)


@pytest.mark.xfail(reason="the packages are in place, but some imports still point up")
def test_imports_point_down():
    upward = set()
    for layer, function, module, _ in _imports():
        top, *rest = module.split(".")
        if (
            top == "dynbc"
            and not layer.startswith("__")
            and [*rest, top][0] not in _BELOW[layer] | {layer}
        ):
            upward.add((layer, function))
    assert upward == _UPWARD


def test_integrators_know_no_meshes():
    used = {module.split(".")[0] for layer, _, module, _ in _imports() if layer == "integrators"}
    assert "scipy" in used
    assert not used & {"skfem", "meshio"}


def test_no_private_name_is_imported():
    names = [n for _, _, module, names in _imports() if module.startswith("dynbc") for n in names]
    assert [name for name in names if name.startswith("_")] == []


def test_models_use_the_public_interface_alone():
    for file in (ROOT / "problems").glob("*.py"):
        used = {
            n.attr for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Attribute)
        }
        assert not used & {"discretisation", "grid", "unknown"}, file


@pytest.mark.parametrize("name", dynbc.__all__)
def test_public_names_load_and_are_documented(name):
    thing = getattr(dynbc, name)
    members = [getattr(thing, member) for member in getattr(thing, "__all__", [])]
    assert all(each.__doc__ for each in (thing, *members))


def test_import_loads_nothing_heavy():
    assert (
        python("import sys, dynbc; print({'numpy', 'scipy', 'skfem'} & set(sys.modules))")
        == "set()"
    )


def test_small_run_loads_no_optional_package_and_prints_nothing():
    code = """
import sys, dynbc
sys.stderr = sys.stdout
dynbc.solve(dynbc.problems.Kinetic(dynbc.Domain.disc(0.06)), 1, t_end=1, dt=0.1)
print({'numba', 'pyamg', 'matplotlib', 'meshio', 'sympy', 'petsc4py', 'mpi4py'} & set(sys.modules))
"""
    assert python(code) == "set()"
