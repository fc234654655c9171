"""The numbers that each bundled example gives, without its messages. Run as a script, this records them.

    python tests/plugins/golden_numbers.py [NAME ...]

A file in ``tests/golden`` has three tables, each keyed by a path into ``Result.to_dict()``:

- ``equal``: text, flags and counts, and the codes of the notes;
- ``close``: maximum likelihood, and whatever comes from exact draws, held to `RELATIVE_TOLERANCE`;
- ``within``: the bounds that Monte Carlo error leaves a posterior quantile from sampled draws.
"""

import json
import math
import sys
from pathlib import Path
from statistics import NormalDist

import numpy as np

import bayesrel
from bayesrel.examples import examples

FOLDER = Path(__file__).parent.parent / "golden"
RELATIVE_TOLERANCE = 1e-9
STANDARD_ERRORS = 4.5  # of the difference between two runs of MCMC

_FUZZY = ("support", "core", "yager")
_SAMPLED = {
    "bayes": ("mean", "sd", "median", "eti", "hdi"),
    "fuzzy": _FUZZY,
    "hybrid": ("median", "interval"),
    "comparison": ("agreement", "overlap"),
}


def _pick(block, keys):
    return block and {key: block[key] for key in keys if key in block}


def _flat(path, value):
    """Lists of scalars stay whole, so that an interval takes one line."""
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {key: leaf for name, each in value.items() for key, leaf in _flat(f"{path}/{name}", each).items()}


def _quantities(content):
    for block in ("parameters", "measures"):
        yield from ((f"{block}/{name}", each) for name, each in content[block].items())
        for group, own in content.get("groups", {}).items():
            yield from ((f"groups/{group}/{block}/{name}", each) for name, each in own[block].items())


def _is_sampled(content):
    return content["sampling"]["sampler"] != "exact"


def _repeatable(content):
    """What every run must give again, whatever its sampler's random numbers."""
    found = _flat("sampling", _pick(content["sampling"], ("sampler", "draws")))
    found |= _flat("fits", content["fits"])
    found |= _flat("logs", [_pick(each, ("kind", "rows")) for each in content["logs"]])
    for check in content["checks"]:
        if check["subject"] != "prior" or not _is_sampled(content):
            name = f"checks/{check['code']}/{check['subject']}/{','.join(check['parameters'])}/{check['log']}"
            found |= _flat(name, _pick(check, ("failed", "p_value")))
    for path, quantity in _quantities(content):
        found |= _flat(path, _pick(quantity, ("value", "exact")))
        # A decision from sampled draws moves the design, and so its measures, by Monte Carlo error.
        if not (path.startswith("measures") and "decision" in content and _is_sampled(content)):
            found |= _flat(f"{path}/asymptotic", _pick(quantity.get("asymptotic"), ("estimate", "se", "interval")))
    return found


def _choice(content):
    return _flat("decision", _pick(content.get("decision"), ("best", "value")))


def _from_exact_draws(content):
    found = _flat("targets", content["targets"])
    found |= _choice(content)
    found["notes"] = sorted(f"{each['level']} {each['code']}" for each in content["notes"])
    for path, quantity in _quantities(content):
        for block, keys in _SAMPLED.items():
            found |= _flat(f"{path}/{block}", _pick(quantity.get(block), keys))
        for each in quantity.get("sensitivity", ()):
            found[f"{path}/sensitivity/{each['parameter']}"] = [each["elasticity"], each["variance_share"]]
    return found


def _quantiles(content):
    """The median and the ends of the equal-tailed interval of each posterior."""
    found = {}
    for path, quantity in _quantities(content):
        if bayes := quantity.get("bayes"):
            found |= {f"{path}/bayes/eti/{end}": value for end, value in enumerate(bayes["eti"])}
            found[f"{path}/bayes/median"] = bayes["median"]
    return found


def _monte_carlo_bounds(result):
    """A quantile's rank has a binomial error, which the draws turn into bounds on its value."""
    content, bounds = result.to_dict(), {}
    tail, total = (1 - content["interval"]) / 2, content["sampling"]["draws"]
    posteriors = {path: each["bayes"] for path, each in _quantities(content) if "bayes" in each}
    sizes = {
        path: min(each.get("ess_bulk") or total, each.get("ess_tail") or total) for path, each in posteriors.items()
    }
    for path, bayes in posteriors.items():
        block, _, name = path.partition("/")
        if block == "groups":  # a group keeps no draws, so its median gets the error that a normal posterior's has
            sd = _normal_sd(bayes["eti"], content["interval"])
            error = STANDARD_ERRORS * sd * math.sqrt(math.pi / min(sizes.values()))
            bounds[f"{path}/bayes/median"] = [bayes["median"] - error, bayes["median"] + error]
            continue
        draws = np.ravel(result.posterior["posterior"][name.replace("/", "%2F")])
        for key, probability in (("eti/0", tail), ("median", 0.5), ("eti/1", 1 - tail)):
            error = STANDARD_ERRORS * math.sqrt(2 * probability * (1 - probability) / sizes[path])
            ranks = np.clip([probability - error, probability + error], 0, 1)
            bounds[f"{path}/bayes/{key}"] = np.quantile(draws, ranks).tolist()
    return bounds | (_decision_bounds(content, min(sizes.values())) if "decision" in content else {})


def _decision_bounds(content, size):
    """The objective is a mean of draws. The best design may move by the span of those that are nearly as good."""
    decision = content["decision"]
    sd = _normal_sd(decision["choices"][decision["criterion"]]["eti"], content["interval"])
    error = STANDARD_ERRORS * sd * math.sqrt(2 / size)
    bounds = {"decision/value": [decision["value"] - error, decision["value"] + error]}
    for name, (low, high) in decision["near_best"].items():
        bounds[f"decision/best/{name}"] = [decision["best"][name] - (high - low), decision["best"][name] + (high - low)]
    return bounds


def _normal_sd(interval, probability):
    return (interval[1] - interval[0]) / (2 * NormalDist().inv_cdf((1 + probability) / 2))


def _has_floats(value):
    return any(isinstance(each, float) for each in (value if isinstance(value, list) else [value]))


def numbers_of(content):
    """Of `Result.to_dict()`, by path."""
    if _is_sampled(content):
        return _repeatable(content) | _quantiles(content) | _choice(content)
    return _repeatable(content) | _from_exact_draws(content)


def golden_of(result):
    content = result.to_dict()
    within = _monte_carlo_bounds(result) if _is_sampled(content) else {}
    numbers = _repeatable(content) if _is_sampled(content) else numbers_of(content)
    numbers = {path: value for path, value in numbers.items() if value is not None}
    return {
        "equal": {path: value for path, value in numbers.items() if not _has_floats(value)},
        "close": {path: value for path, value in numbers.items() if _has_floats(value)},
        "within": within,
    }


def _is_close(old, new):
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(_is_close, old, new))
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE)


def differences(golden, content):
    """Each path at which a result departs from its golden numbers, with what was recorded and what was found."""
    found = numbers_of(content)
    agrees = {
        "equal": lambda old, new: old == new,
        "close": _is_close,
        "within": lambda bounds, new: new is not None and bounds[0] <= new <= bounds[1],
    }
    return {
        path: (old, found.get(path))
        for table, agree in agrees.items()
        for path, old in golden[table].items()
        if not agree(old, found.get(path))
    }


def read(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def write(name, golden):
    """One path a line, so that a change shows in a diff."""
    tables = []
    for table, values in golden.items():
        lines = ",\n".join(f"{json.dumps(path)}: {json.dumps(value)}" for path, value in values.items())
        tables.append(f'"{table}": {{\n{lines}\n}}')
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(tables) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:] or examples():
        write(name, golden_of(bayesrel.run(examples()[name].path)))
        print(f"Recorded {name}")
