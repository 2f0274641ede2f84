"""The shape of the package: who imports whom, what is public, and that every example runs."""

import ast
import doctest
import graphlib
import importlib
import importlib.util
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import relibayes as rb

MODULES = [module.name for module in pkgutil.walk_packages(rb.__path__, "relibayes.")]
FORBIDDEN = {
    "core": {"analytic", "models", "workflow", "api", "scipy", "pymc", "pytensor", "matplotlib"},
    "analytic": {"models", "workflow", "api", "pymc", "pytensor", "matplotlib"},
    "models": {"analytic", "workflow", "api"},
    "workflow": {"api", "pymc", "pytensor"},
    "api": {"models", "pymc", "pytensor"},
}
PUBLIC = [rb, rb.effects, rb.families, rb.priors, rb.quantities, rb.losses, rb.printed]


def layer(name):
    first, second, *_ = [*name.split("."), ""]
    return first if first != "relibayes" else second if second in FORBIDDEN else "api"


def nodes(name):
    return ast.walk(ast.parse(Path(importlib.util.find_spec(name).origin).read_text(encoding="utf-8")))


def imports(name):
    spec = importlib.util.find_spec(name)
    for node in nodes(name):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), spec.parent)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    assert {layer(name) for name in MODULES} == set(FORBIDDEN)
    assert [(name, used) for name in MODULES for used in imports(name) if layer(used) in FORBIDDEN[layer(name)]] == []


def test_there_is_no_import_cycle():
    """Imports inside a function, or for types only, count too."""

    def module_of(used):
        return used if used in MODULES else used.rpartition(".")[0]

    graph = {name: set(map(module_of, imports(name))) & set(MODULES) for name in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_no_engine_reaches_into_a_value_and_no_value_is_written_through_vars():
    def reaches(node):
        private = isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.startswith("__")
        own = private and ast.unparse(node.value) in ("self", "cls", "super()")
        return private and not own and node.attr not in ("_replace", "_integrate", "_halve")

    engines = [name for name in MODULES if layer(name) in ("analytic", "models")]
    assert [(name, node.attr) for name in engines for node in nodes(name) if reaches(node)] == []
    calls = [(name, ast.unparse(node)) for name in MODULES for node in nodes(name) if isinstance(node, ast.Call)]
    assert [name for name, call in calls if call == "vars(self)"] == []


def test_nothing_uses_the_printed_formulas():
    users = [name for name in MODULES if any("printed" in used.split(".") for used in imports(name))]
    assert users == ["relibayes.printed"]


def test_an_exact_fit_imports_neither_pymc_nor_matplotlib():
    script = (
        "import sys, relibayes as rb; j = rb.priors.Jeffreys();"
        "repr(rb.fit(rb.Weibull(shape=rb.priors.between(1, 3), scale=j), rb.read(rb.example('fans'))));"
        "print(sorted({'pymc', 'pytensor', 'matplotlib', 'arviz', 'scipy.stats', 'sympy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)
def test_every_public_name_has_an_example(module):
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, rb.Family):
            continue
        assert inspect.ismodule(value) or ">>>" in value.__doc__, name
        for member, method in inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else []:
            assert member.startswith("_") or method.__doc__, f"{name}.{member}"


def test_nothing_is_exported_by_accident():
    for module in PUBLIC[:-1]:
        assert {name for name, value in vars(module).items() if name[0] != "_" and not inspect.ismodule(value)} <= set(
            module.__all__
        )


@pytest.mark.parametrize(
    "name", [name for name in MODULES if ">>>" in Path(importlib.util.find_spec(name).origin).read_text("utf-8")]
)
def test_docstring_examples(name):
    names = {"rb": rb, "priors": rb.priors, "np": np}
    found = doctest.testmod(importlib.import_module(name), globs=names, optionflags=doctest.ELLIPSIS)
    assert found.attempted and not found.failed
