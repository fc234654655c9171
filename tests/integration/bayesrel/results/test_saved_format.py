"""The keys of saved format 1 are those of a committed list. One may be added to it, but none changed."""

from pathlib import Path

import pandas as pd
import pytest

import bayesrel
from bayesrel.results.archive import read_archive

KEYS = Path(__file__).with_name("saved_format_1_keys.txt")
# The keys under these are the user's names.
NAMED = {
    *("parameters", "measures", "groups", "groups/*", "curves", "sample/draws", "setting/traits", "setting/families"),
    *("quantity/fuzzy/table/at", "estimates/fuzzy/lower_at", "estimates/fuzzy/upper_at"),
}
# Wherever these lie, they have the same keys.
BLOCKS = {
    "parameters/*": "quantity",
    "measures/*": "quantity",
    "groups/*/*": "quantity",
    "quantity/complement": "quantity",
    "quantity/figures": "estimates",
    "estimates/complement": "estimates",
}
# The JSON schema, or another library, has the keys of these.
ELSEWHERE = {
    "decision",
    "forecast",
    "notes/values",
    "setting/model/structure",
    "setting/logs",
    "sample/stats",
    "versions",
}
OUTAGES = "unit,start,end\n" + "".join(f"{'abc'[i % 3]},{i * i + 20 * i},{i * i + 20 * i + 2}\n" for i in range(1, 40))


def keys(value, path=""):
    if isinstance(value, list):
        return {key for each in value for key in keys(each, path)}
    if not isinstance(value, dict) or path in ELSEWHERE:
        return set()
    path, found = BLOCKS.get(path, path), set()
    for name, each in value.items():
        inner = f"{path}/{'*' if path in NAMED else name}".lstrip("/")
        found |= {inner, *keys(each, inner)}
    return found


@pytest.fixture(scope="module")
def saved_keys(root, tmp_path_factory):
    """Of new results, and of the released ones saved again, which have what only MCMC gives."""
    folder = tmp_path_factory.mktemp("saved")
    (folder / "log.csv").write_text(OUTAGES)
    unit = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "draws": 200, "alpha": [0, 1]}
    (folder / "sites.csv").write_text("site,events,exposure\na,1,100\nb,40,100\nc,5,100\n")
    sites = {"kind": "counts", "file": folder / "sites.csv", "parameter": "failure_rate"}
    studies = [
        {"logs": [sites | {"pooling": "partial"}], "measures": ["mttf"]},
        {"logs": [sites], "measures": ["mttf"]},
        {"logs": [{"kind": "outages", "file": folder / "log.csv"}], "robust": True},
        {
            "logs": [{"kind": "outages", "file": folder / "log.csv"}],
            "targets": [{"measure": "availability", "min": 0.99}],
            "forecast": 100,
        },
        {
            "parameters": {
                "failure_rate": {"events": 2, "exposure": 1e12, "prior": {"dist": "gamma", "shape": 20, "rate": 1e11}},
                "repair_rate": {"fuzzy": [1, 2, 3, 4]},
            },
            "targets": [{"measure": "availability", "min": 0.999, "max": 1}],
        },
    ]
    lives = {"kind": "durations", "file": pd.DataFrame({"time": [3, 5, 9]}), "parameter": "failure_rate"}
    studies.append({"logs": [lives], "measures": []})
    results = [bayesrel.run(unit | each) for each in studies]
    results += map(bayesrel.load_result, (root / "tests/released/9148f1a").glob("*.bayesrel"))
    found = set()
    for result in results:
        result.save(folder / "result")
        found |= keys(read_archive(folder / "result")[0])
    return found


def test_the_saved_keys_are_the_listed_ones(saved_keys):
    assert saved_keys == set(KEYS.read_text(encoding="utf-8").split("\n")[:-1])


def test_the_list_has_every_key_that_a_release_saved(root):
    released = {key for path in root.glob("tests/released/*/*.bayesrel") for key in keys(read_archive(path)[0])}
    assert released <= set(KEYS.read_text(encoding="utf-8").split("\n"))
