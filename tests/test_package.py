"""The layers, the public names and the wheel."""

import ast
import doctest
import os
import re
import shutil
import subprocess
import sys
import zipfile
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name

import pytest
from places import ROOT

import escalera

MAY_IMPORT = {
    "models": set(),
    "solvers": {"models"},
    "auditing": {"models", "solvers"},
    "settlement": {"models"},
    "adapters": {"models", "solvers", "auditing", "settlement"},
    "api": {"models", "solvers", "auditing", "settlement", "adapters"},
}


ORDERS = {
    "adapters": "language page_fields tables output worker cases operators settlement "
    "examples dossier reports terminal batch service cli",
    "settlement": "amounts periods inputs ledger prices measures services energy imbalances capacity constraints "
    "concepts demand editions parts chapters",
}


def imports(path):
    """Each module by its full name, and with each name that is taken from it."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = ".".join(("escalera", *path.relative_to(ROOT).parts[:-1]))
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)


def ours(path):
    found = set()
    for module, name in imports(path):
        if module.split(".")[0] == "escalera":
            module = module.removeprefix("escalera.")
            found.add(f"{module}.{name}" if (ROOT / module.replace(".", "/")).is_dir() else module)
    return found


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        siblings = {sibling.stem for sibling in path.parent.glob("*.py")} if folder == "api" else {folder}
        assert {name.split(".")[0] for name in ours(path)} <= MAY_IMPORT[folder] | siblings, path
        assert folder == "api" or not re.search(r"^ *(from|import) escalera", path.read_text(), re.MULTILINE), path
        if folder not in ("adapters", "api"):
            assert not {"pathlib", "socket", "rich", "typer", "csv"} & {m.split(".")[0] for m, _ in imports(path)}


@pytest.mark.parametrize("folder", ORDERS)
def test_a_part_imports_only_those_before_it(folder):
    order = ["__init__", *ORDERS[folder].split()]
    for path in (ROOT / folder).rglob("*.py"):
        position = order.index(path.relative_to(ROOT / folder).with_suffix("").parts[0])
        used = {name.split(".")[1] for name in ours(path) if name.startswith(folder)}
        assert used <= set(order[: position + 1]), path


def test_benchmarks_use_only_the_public_interface():
    assert {name for path in (ROOT / "benchmarks").glob("*.py") for name in ours(path)} == {"escalera"}


def test_the_procedure_and_the_cross_check_stand_apart_from_the_milp():
    assert ours(ROOT / "solvers/procedure.py") == {"models.auction", "models.offers", "models.quantities"}
    milp = {"models.formulation", "models.reference", "solvers.highs"}
    assert not milp & {name for path in (ROOT / "solvers").glob("cpsat*.py") for name in ours(path)}


@pytest.mark.parametrize("path", ["models/reference.py", "solvers/cpsat_blocks.py", "solvers/unreduced.py"])
def test_the_unreduced_models_take_nothing_from_the_reductions(path):
    used = ours(ROOT / path)
    assert not used & {"models.posing", "models.problem", "models.formulation"}
    assert not any(name.startswith("solvers.reductions") for name in used)


def test_the_checker_of_certificates_shares_only_the_data_types_with_the_search():
    names = ("items", "groups", "prices", "tables", "volumes", "zones", "checker")
    checker = {f"auditing.proof.{name}" for name in names}
    used = {name for module in checker for name in ours(ROOT / f"{module.replace('.', '/')}.py")}
    wording = {"models.errors", "models.messages"}
    assert used - checker - wording == {"models.auction", "models.offers", "models.quantities", "models.zones"}


def test_released_names_are_still_there():
    released = "Case InputError Result SolverError Validation case_from_frames clear load_case validate"
    released += " Report audit Ledger imbalance_prices settle"
    assert set(released.split()) <= set(escalera.__all__) <= set(dir(escalera))


def test_the_wheel_holds_every_file_and_runs_away_from_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    subprocess.run([sys.executable, "-m", "build", "-wn", "-o", tmp_path, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        packed = {name for name in wheel.namelist() if name.startswith("escalera/")}
    paths = [path for folder in MAY_IMPORT for path in (source / folder).rglob("*") if path.is_file()]
    assert packed == {"escalera/" + path.relative_to(source).as_posix().removeprefix("api/") for path in paths}

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert str(site) in run("-c", "import escalera.solvers; print(escalera.solvers.__file__)")
    run("-m", "escalera", "example", "rpas", "case")
    assert "Status: optimal" in run("-m", "escalera", "clear", "case")


def test_no_modules_import_each_other_in_a_circle():
    """Lazy imports and those for the type checker count too."""
    graph = {}
    for folder in MAY_IMPORT:
        for path in (ROOT / folder).rglob("*.py"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            graph[name.removeprefix("api.")] = ours(path) - {name}
    TopologicalSorter(graph).prepare()


def modules_with_examples():
    for folder in MAY_IMPORT:
        for path in sorted((ROOT / folder).rglob("*.py")):
            if ">>> " in path.read_text():
                name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("api.")
                yield f"escalera.{name}".removesuffix(".__init__")
    for path in sorted((ROOT / "benchmarks").glob("*.py")):
        if ">>> " in path.read_text():
            yield f"benchmarks.{path.stem}"


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_docstrings_work(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(name), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
