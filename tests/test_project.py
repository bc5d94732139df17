"""The checkout as a whole: its environment files, layers, notebooks, results and manual."""

import ast
import csv
import json
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ecgthesis.compendium.machinery import catalogue, manual
from ecgthesis.compendium.machinery.book import PUBLIC_MODULES, broken_links

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}
LAYERS = [
    {"recording", "io", "errors", "arrays", "palette", "compiling", "species", "threads"},
    {"simulate", "detect", "classify", "rhythm", "variability", "morphology", "pressure"},
    {"analysis", "monitor", "device"},
    {"cli", "app", "report", "labs", "compendium"},
]


def test_the_conda_environment_has_the_projects_packages():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = {*PROJECT["dependencies"], *EXTRAS["notebooks"], *EXTRAS["app"], *EXTRAS["formats"]}
    assert set(pip["pip"]) == expected | {"-c constraints.txt", "-e ."}
    assert f"python={PROJECT['requires-python'].removeprefix('>=')}" in conda


def test_every_dependency_is_pinned_within_its_range():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    for requirement in map(Requirement, sum(EXTRAS.values(), PROJECT["dependencies"])):
        versions = [
            next(iter(pin.specifier)).version
            for pin in pins
            if pin.name == canonicalize_name(requirement.name)
            and (not requirement.marker or not pin.marker or pin.marker.evaluate(INTEL_MAC))
        ]
        assert versions or str(requirement.specifier).startswith("=="), requirement
        assert all(version in requirement.specifier for version in versions), requirement


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("ecgthesis."))


def test_imports_point_down_the_layers():
    level = {part: index for index, parts in enumerate(LAYERS) for part in parts} | {"__version__": 0}
    upward = [
        f"{path.relative_to(ROOT)} imports {part}"
        for path in (ROOT / "ecgthesis").rglob("*.py")
        if not (own := path.relative_to(ROOT / "ecgthesis").parts[0].removesuffix(".py")).startswith("__")
        for part in imported_parts(path)
        if level[part] > level[own]
    ]
    assert upward == []


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_every_public_name_is_there_and_documented(name):
    module = import_module(name)
    assert [member for member in module.__all__ if not getattr(module, member).__doc__] == []


@pytest.mark.parametrize("command", ["", "analyze", "simulate", "pressure", "monitor", "app"])
def test_help_imports_nothing_heavy(command):
    words = [sys.executable, "-X", "importtime", "-m", "ecgthesis", *command.split(), "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "usage: ecgthesis" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook_sources_are_clean(path):
    notebook = json.loads(path.read_bytes())
    assert notebook["metadata"]["kernelspec"]["name"] == "python3"
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook["cells"])


def test_every_printed_number_has_a_verdict():
    with (ROOT / "results/ledger.csv").open(encoding="utf-8") as file:
        verdicts = {row["id"]: row["verdict"] for row in csv.DictReader(file)}
    assert list(verdicts) == list(catalogue.published())
    assert "pending" not in verdicts.values()


def test_every_claim_is_tested():
    with (ROOT / "results/claims.csv").open(encoding="utf-8") as file:
        assert {row["claim"] for row in csv.DictReader(file)} == set(catalogue.claims())


@pytest.mark.parametrize(
    "page",
    [ROOT / "results/README.md", *sorted(ROOT.glob("results/chapters/*.md"))],
    ids=lambda path: path.name,
)
def test_the_links_of_a_results_page_hold(page):
    links = re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8"))
    assert links and [link for link in links if not (page.parent / link).exists()] == []


def test_every_exhibit_but_the_photograph_exists():
    def files(name, kind):
        if kind in ("table", "constants"):
            return [f"tables/{name}.{suffix}" for suffix in ("csv", "md", "tex")]
        return [] if kind == "photograph" else [f"figures/{name}.png"]

    expected = [file for name, row in catalogue.exhibits().items() for file in files(name, row["kind"])]
    assert [file for file in expected if not (ROOT / "results" / file).is_file()] == []


@pytest.mark.parametrize("page", manual.pages(ROOT), ids=lambda path: path.name)
def test_a_page_shows_the_current_results_and_its_links_hold(page):
    text = page.read_text(encoding="utf-8")
    assert manual.filled(text, ROOT / "results") == text
    links = re.findall(r"\]\((?![a-z]+:|#)([^)#\s]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page.name == "README.md" or f"(docs/{page.name})" in (ROOT / "README.md").read_text(
        encoding="utf-8"
    )


def test_a_stale_figure_in_a_page_is_replaced():
    page = "<!-- verdicts -->\nOf 3 printed numbers.\n<!-- end -->"
    assert f"Of {len(catalogue.claims())} claims" in manual.filled(page, ROOT / "results")


def test_the_link_check_finds_each_kind_of_fault(tmp_path):
    good = '<p id="here"><a href="#here"></a><a href="https://example.org/"></a><a href="index.html?q=1"></a>'
    bad = '<a href="gone.html"></a><a href="index.html#gone"></a><script async src="https://example.org/a.js"></script>'
    (tmp_path / "index.html").write_text(good + bad)
    faults = ["gone.html", "index.html#gone", "https://example.org/a.js"]
    assert broken_links(tmp_path) == [f"index.html: {link}" for link in faults]
