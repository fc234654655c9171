"""What is shipped: its dependencies, its examples, and an install that works away from the checkout."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

import bayesrel
from bayesrel.examples import examples

ROOT = Path(__file__).parents[2]
PACKAGES = {"bayesrel": "bayesrel", "fuzzyrel": "fuzzyrel", "relmodels": "models/relmodels"}
# Those that another library imports for us, each with the code that makes it do so.
UNNAMED = {"graphviz": "model_to_graphviz", "h5netcdf": 'engine="h5netcdf"', "tzdata": "zoneinfo.ZoneInfo("}


def distribution(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_every_dependency_is_declared_and_used():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    sources = [path.read_text("utf-8") for folder in PACKAGES.values() for path in (ROOT / folder).rglob("*.py")]
    modules = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules |= {node.module} if isinstance(node, ast.ImportFrom) else {each.name for each in node.names}
    outside = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names - PACKAGES.keys()
    used = {{"skfuzzy": "scikit-fuzzy"}.get(name, distribution(name)) for name in outside}
    used |= {name for name, code in UNNAMED.items() if any(code in source for source in sources)}
    assert used == {*map(distribution, project["dependencies"] + project["optional-dependencies"]["dask"])}


def test_every_study_in_data_is_listed_and_its_copy_is_whole(cli, tmp_path):
    studies = {path.stem for path in (ROOT / "data").rglob("*.toml")} - {"warm_standby_priors", "cooling_water_tree"}
    assert studies == examples().keys() <= {*cli("example")[1].splitlines()}
    for name in studies:
        assert cli("example", name, tmp_path)[0] == 0  # all in one folder, where some share a log
    copied = {path.name for path in tmp_path.iterdir()}
    assert {path.name for path in (ROOT / "data").rglob("*.*")} - copied == {"README.md"}


def test_an_example_runs_with_its_credit_and_replaces_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "bayesrel run pump.toml" in cli("example", "pump")[1]
    assert bayesrel.Study("pump.toml").system.name == "repairable_unit"
    credit = Path("pump.credit.md").read_text("utf-8")
    assert ("Farley" in credit, "ReLife" in credit) == (True, False)
    Path("pumps.csv").write_text("mine")
    status, _, err = cli("example", "pumps_pooled")
    assert (status, "pumps.csv: this exists already" in err) == (2, True)
    assert (Path("pumps.csv").read_text(), Path("pumps_pooled.toml").exists()) == ("mine", False)
    assert 'Did you mean "pump"' in cli("example", "pmup")[2]


def call(*command, **options):
    done = subprocess.run([str(each) for each in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def install(target, folder):
    """Into a new environment, which then borrows this one's libraries. Gives its site-packages."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    call(sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--no-deps", "--no-index", target)
    site = next(folder.glob("lib/*/site-packages"))
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    return site


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*.*") if path.is_file() and path.suffix != ".pyc"}


@pytest.fixture
def site(tmp_path):
    """The site-packages of `env`, with a wheel that was built from a repository of the files in `source`."""
    if os.name != "posix":
        pytest.skip("it relies on POSIX paths and permissions")
    source = tmp_path / "source"
    for name in (*PACKAGES.values(), "data"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=a", "-c", "user.email=a@example.org", "commit", "-m", "All"],
    ):
        call("git", *step, cwd=source)
    build = ["wheel", "--no-deps", "--no-index", "--no-build-isolation", "--wheel-dir", tmp_path]
    call(sys.executable, "-m", "pip", *build, f"git+{source.as_uri()}")
    return install(next(tmp_path.glob("*.whl")), tmp_path / "env")


@pytest.mark.boundary("wheel")
def test_the_wheel_holds_every_file_and_its_command_runs(site, tmp_path):
    for package, folder in (PACKAGES | {"bayesrel/data": "data"}).items():
        assert files_in(tmp_path / "source" / folder) <= files_in(site / package)
    assert all((site / package / "py.typed").exists() for package in PACKAGES)
    assert {path.name for path in site.iterdir() if not path.suffix} == PACKAGES.keys()
    call(tmp_path / "env/bin/bayesrel", "example", "pump", cwd=tmp_path)
    assert (tmp_path / "pump.toml").read_bytes() == (ROOT / "data/pump.toml").read_bytes()
    done = call(tmp_path / "env/bin/bayesrel", "evaluate", "repairable_unit", "mttf", "failure_rate=0.25", cwd=tmp_path)
    assert float(done.stdout.split()[-1]) == 4


@pytest.mark.slow
def test_a_read_only_install_works_with_no_home_beside_a_users_models(site, tmp_path):
    work, temporary = tmp_path / "work", tmp_path / "temporary"
    work.mkdir(), temporary.mkdir()
    (work / "models.py").write_text('raise SystemExit("the user\'s own models.py was imported")')
    # Root may write anywhere, unless it gives up that power.
    user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.getuid() == 0 else []
    settings = {"PATH": os.defpath, "HOME": str(tmp_path / "env/home"), "TMPDIR": str(temporary)}
    command, python = ([*user, tmp_path / "env/bin" / name] for name in ("bayesrel", "python"))
    call("chmod", "-R", "a-w", tmp_path / "env")
    try:
        call(*command, "example", "pump_stations", cwd=work, env=settings)
        fleet = ["fleet", "pump_stations.toml", "--by", "Station", "--json", "--report", "r.html"]
        cold = call(*command, *fleet, cwd=work, env=settings)
        compiled = {path: path.stat().st_mtime_ns for path in temporary.rglob("*.nbc")}
        warm = call(*python, "-m", "bayesrel", *fleet, "--workers", 2, cwd=work, env=settings)
        call(
            *python,
            "-c",
            "import numba, pymc, relmodels, fuzzyrel; relmodels.get('k_out_of_n')",
            cwd=work,
            env=settings,
        )
    finally:
        call("chmod", "-R", "u+w", tmp_path / "env")
    assert len(json.loads(cold.stdout)["groups"]) == 6
    assert (warm.stdout, warm.stderr) == (cold.stdout, cold.stderr)
    assert compiled
    assert {path: path.stat().st_mtime_ns for path in temporary.rglob("*.nbc")} == compiled
    assert not list(site.rglob("*.nbc"))
