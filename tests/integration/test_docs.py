"""The manual's examples are run, each page in a folder of its own.

A block with a `title` is written to that file. A `console` block's commands are run and their output compared, and a
`pycon` block is a doctest. In expected output, `...` stands for anything.
"""

import doctest
import importlib
import linecache
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import pytest

import bayesrel
import fuzzyrel
import relmodels
from bayesrel.decisions.tables import DecisionTable
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.study.tables import StudyTable

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = ("tutorial.md",)
PACKAGES = (relmodels, fuzzyrel, bayesrel)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def _no_cached_sources():
    """Each doctest would check the date of every source file that earlier tests have left in this cache."""
    linecache.clearcache()


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] if page.name in SLOW_PAGES else []) for page in PAGES],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_examples_and_links(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, python = page.read_text(encoding="utf-8"), ""
    for language, title, body in re.findall(
        r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', text, re.DOTALL | re.MULTILINE
    ):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "pycon":
            python += body + "\n"
        elif language == "console":
            for example in body.split("$ bayesrel ")[1:]:
                command, _, expected = example.partition("\n")
                status, out, err = cli(*shlex.split(command))
                assert status == (2 if expected.startswith("error:") else 0)
                assert doctest.OutputChecker().check_output(expected, out + err, FLAGS), out + err
        elif language != "mermaid":
            assert all(line.startswith("make ") for line in body.splitlines()), "this block is not run"
    example = doctest.DocTestParser().get_doctest(python, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0
    for link in re.findall(r'(?:\]\(|src=")([^)"#]+)', text):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_docstring_examples(package):
    modules = [
        importlib.import_module(each.name) for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    results = [doctest.testmod(module, optionflags=FLAGS) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


def test_each_models_page_is_what_the_code_gives_and_the_overview_links_it():
    page, overview = runpy.run_path(str(ROOT / "scripts/model_pages.py"))["page"], (ROOT / "docs/models.md").read_text()
    for name in relmodels.names():
        assert (ROOT / f"docs/models/{name}.md").read_text(encoding="utf-8") == page(name), "run `make pages`"
        assert f"(models/{name}.md)" in overview


def test_the_manual_names_every_export_and_key():
    def page(name):
        return (ROOT / "docs" / name).read_text(encoding="utf-8")

    assert not [name for package in PACKAGES for name in package.__all__ if name not in page("python.md")]
    assert not [
        key
        for key in (*StudyTable.model_fields, *ParameterTable.model_fields)
        if not re.search(rf"`\[*{key}\]*`", page("studies.md"))
    ]
    assert not [key for key in DecisionTable.model_fields if f"`{key}`" not in page("decisions.md")]
