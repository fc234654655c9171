"""Bayesian and fuzzy reliability, from failure logs and expert guesses to a report."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesrel.calibration.analysis import calibrate
    from bayesrel.calibration.result import Calibration
    from bayesrel.fleet.analysis import run_fleet
    from bayesrel.fleet.result import Fleet
    from bayesrel.inference.beta_prime import BetaPrime
    from bayesrel.logs.synthetic import simulate
    from bayesrel.report.page import write_report
    from bayesrel.study.analysis import run
    from bayesrel.study.optimise import Decision, optimise
    from bayesrel.study.result import Result
    from bayesrel.study.single_log import Log, fit, read_log
    from bayesrel.study.study import Study
    from relmodels import InputError

__all__ = [
    "BetaPrime",
    "Calibration",
    "Decision",
    "Fleet",
    "InputError",
    "Log",
    "Result",
    "Study",
    "calibrate",
    "fit",
    "optimise",
    "read_log",
    "run",
    "run_fleet",
    "simulate",
    "write_report",
]

# Each name is imported on first use, so that `bayesrel --help` does not wait for PyMC.
_HOMES = {
    "BetaPrime": "bayesrel.inference.beta_prime",
    "Calibration": "bayesrel.calibration.result",
    "Decision": "bayesrel.study.optimise",
    "Fleet": "bayesrel.fleet.result",
    "InputError": "relmodels",
    "Log": "bayesrel.study.single_log",
    "Result": "bayesrel.study.result",
    "Study": "bayesrel.study.study",
    "calibrate": "bayesrel.calibration.analysis",
    "fit": "bayesrel.study.single_log",
    "optimise": "bayesrel.study.optimise",
    "read_log": "bayesrel.study.single_log",
    "run": "bayesrel.study.analysis",
    "run_fleet": "bayesrel.fleet.analysis",
    "simulate": "bayesrel.logs.synthetic",
    "write_report": "bayesrel.report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesrel' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
