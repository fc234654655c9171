"""Bayesian and fuzzy reliability, from failure logs and expert guesses to a report."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bayesrel import plots
    from bayesrel.calibration.analysis import calibrate
    from bayesrel.calibration.result import Calibration
    from bayesrel.decisions.optimise import optimise
    from bayesrel.decisions.result import Decision
    from bayesrel.fleet.analysis import run_fleet
    from bayesrel.fleet.result import Fleet
    from bayesrel.inference.beta_prime import BetaPrime
    from bayesrel.inference.time_to_failure import TimeToFailure
    from bayesrel.logs.synthetic import simulate
    from bayesrel.report.exporting.exports import write_figures, write_netcdf, write_tables
    from bayesrel.report.page import write_report
    from bayesrel.results.result import Result, load_result
    from bayesrel.results.schema import result_schema
    from bayesrel.study.analysis import run
    from bayesrel.study.observing import observe
    from bayesrel.study.pointwise.comparison import compare
    from bayesrel.study.single_log import Log, fit, read_log
    from bayesrel.study.study import Study
    from bayesrel.sweeps.analysis import sweep
    from bayesrel.sweeps.table import Sweep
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
    "Sweep",
    "TimeToFailure",
    "calibrate",
    "compare",
    "fit",
    "load_result",
    "observe",
    "optimise",
    "plots",
    "read_log",
    "result_schema",
    "run",
    "run_fleet",
    "simulate",
    "sweep",
    "write_figures",
    "write_netcdf",
    "write_report",
    "write_tables",
]

# Each name is imported on first use, so that `bayesrel --help` does not wait for PyMC.
_HOMES = {
    "BetaPrime": "bayesrel.inference.beta_prime",
    "Calibration": "bayesrel.calibration.result",
    "Decision": "bayesrel.decisions.result",
    "Fleet": "bayesrel.fleet.result",
    "InputError": "relmodels",
    "Log": "bayesrel.study.single_log",
    "Result": "bayesrel.results.result",
    "Study": "bayesrel.study.study",
    "Sweep": "bayesrel.sweeps.table",
    "TimeToFailure": "bayesrel.inference.time_to_failure",
    "calibrate": "bayesrel.calibration.analysis",
    "compare": "bayesrel.study.pointwise.comparison",
    "fit": "bayesrel.study.single_log",
    "load_result": "bayesrel.results.result",
    "observe": "bayesrel.study.observing",
    "optimise": "bayesrel.decisions.optimise",
    "read_log": "bayesrel.study.single_log",
    "result_schema": "bayesrel.results.schema",
    "run": "bayesrel.study.analysis",
    "run_fleet": "bayesrel.fleet.analysis",
    "simulate": "bayesrel.logs.synthetic",
    "sweep": "bayesrel.sweeps.analysis",
    "write_figures": "bayesrel.report.exporting.exports",
    "write_netcdf": "bayesrel.report.exporting.exports",
    "write_report": "bayesrel.report.page",
    "write_tables": "bayesrel.report.exporting.exports",
}


def __getattr__(name: str) -> object:
    if name == "plots":
        return importlib.import_module("bayesrel.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesrel' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
