"""The parts of the slow suite, chosen by `--part NAME`. Run as a script, this prints their names.

A slow test is in the first part that has a prefix of its node id. The last part takes all, so each is in exactly one.
"""

PARTS = {
    "contract-pymc": ("tests/relmodels/test_contract.py::test_a_measure_serves_in_a_pymc_model",),
    "contract": ("tests/relmodels/test_contract.py",),
    "shocks": ("tests/relmodels/test_shock_",),
    "engines": ("tests/relmodels/", "tests/fuzzyrel/"),
    "statistics": ("tests/bayesrel/calibration/", "tests/bayesrel/checks/", "tests/bayesrel/inference/"),
    "decisions": ("tests/bayesrel/decisions/",),
    "studies": ("tests/bayesrel/study/", "tests/bayesrel/logs/"),
    "golden": ("tests/test_golden.py", "tests/test_released.py"),
    "end-to-end": ("",),
}


def part_of(nodeid):
    return next(name for name, prefixes in PARTS.items() if nodeid.startswith(prefixes))


def pytest_addoption(parser):
    parser.addoption("--part", choices=list(PARTS), help="with `-m slow`, run only this part of the slow suite")


def pytest_collection_modifyitems(config, items):
    if part := config.getoption("part"):
        config.hook.pytest_deselected(items=[item for item in items if part_of(item.nodeid) != part])
        items[:] = [item for item in items if part_of(item.nodeid) == part]


if __name__ == "__main__":
    print(*PARTS)
