"""Whole processes: a study and the help beside importing PyMC and ArviZ, and the demo with nothing compiled yet."""

import json
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from rows import Row, relative_difference

from speed._by_hand import PARAMETERS, mttf
from speed._lives import weibull_lives
from speed._process import BAYESREL, finish

DATA = Path(__file__).parents[2] / "data"
BASELINE = '`python -c "import pymc, arviz"`'
ROUNDS = 5
NOTE = f"Whole processes: the median CPU time of {ROUNDS} runs, taken by turns after one that fills the caches."


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        weibull_lives().to_csv(lives := Path(folder, "lives.csv"), index=False)
        yield from beside_imports(lives)
    yield from demo()


def beside_imports(lives: Path) -> Iterator[Row]:
    commands = (
        [sys.executable, "-c", "import pymc, arviz"],
        [BAYESREL, "run", DATA / "warm_standby.toml", "--json"],
        [BAYESREL, "--help"],
        [BAYESREL, "fit", lives, "--dist", "weibull", "--json"],
    )
    _, *rounds = [[finish(command) for command in commands] for _ in range(ROUNDS + 1)]
    medians = (statistics.median(each.seconds for each in runs) for runs in zip(*rounds, strict=True))
    imports, study, usage, weibull = medians
    result = json.loads(rounds[-1][1].output)
    given = [result["parameters"][name] for name in PARAMETERS]
    estimates = [each["value"] if "value" in each else each["asymptotic"]["estimate"] for each in given]
    difference = relative_difference(result["measures"]["mttf"]["asymptotic"]["estimate"], mttf(*estimates))
    work = "`bayesrel run data/warm_standby.toml --json`"
    yield Row(work, BASELINE, study, imports, at_most=1, difference=difference, note=NOTE)
    yield Row("`bayesrel --help`", BASELINE, usage, imports, at_most=0.1, note=NOTE)
    yield Row("`bayesrel fit LOG --dist weibull --json`", BASELINE, weibull, imports, at_most=1, note=NOTE)


def demo() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor"}
        command = [BAYESREL, "run", DATA / "pump.toml", "--json", "--report", f"{folder}/pump.html"]
        first, second = (finish(command, **caches, MPLCONFIGDIR=f"{folder}/matplotlib") for _ in range(2))
    means = [json.loads(each.output)["measures"]["availability"]["bayes"]["mean"] for each in (first, second)]
    work = "The demo with its report, on empty caches"
    yield Row(work, "the limit", first.seconds, 30, at_most=1, difference=relative_difference(*means))
    yield Row("The demo again", "its first run", second.seconds, first.seconds)
