"""The parts of the slow suite, chosen by `--part NAME`. Run as a script, this prints their names.

A slow test is in the first part that has a prefix of its node id below unit/, integration/ or validation/.
The last part takes all, so each is in exactly one.
"""

PARTS = {
    "contract-pymc": ("relmodels/catalogue/test_contract.py::test_a_measure_serves_in_a_pymc_model",),
    "contract": ("relmodels/catalogue/test_contract.py",),
    "shocks": ("relmodels/catalogue/test_shock_",),
    "engines": ("relmodels/", "fuzzyrel/"),
    "coverage-mixture": ("bayesrel/inference/test_coverage_of_terms.py::test_intervals_cover[mixture]",),
    "coverage": ("bayesrel/inference/test_coverage_of_terms.py", "bayesrel/fleet/test_rank_", "bayesrel/forecast/"),
    "statistics": ("bayesrel/calibration/", "bayesrel/checks/", "bayesrel/inference/"),
    "decisions": ("bayesrel/decisions/",),
    "studies": ("bayesrel/study/", "bayesrel/logs/"),
    "golden": ("test_golden.py", "test_released.py"),
    "end-to-end": ("",),
}


def part_of(nodeid):
    within_level = nodeid.split("/", 2)[-1]
    return next(name for name, prefixes in PARTS.items() if within_level.startswith(prefixes))


def pytest_addoption(parser):
    parser.addoption("--part", choices=list(PARTS), help="with `-m slow`, run only this part of the slow suite")


def pytest_collection_modifyitems(config, items):
    if part := config.getoption("part"):
        config.hook.pytest_deselected(items=[item for item in items if part_of(item.nodeid) != part])
        items[:] = [item for item in items if part_of(item.nodeid) == part]


if __name__ == "__main__":
    print(*PARTS)
