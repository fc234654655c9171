"""The 95% credible intervals of each kind of trend, effect and lifetime hold the truth in synthetic logs.

Run as a script, this prints the coverage of the kinds that it is given, or of all.
"""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import bayesrel
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.scenario import Scenario

REPEATS = 50
RATE, LIFE = "failure_rate", "lifetime"


def study(log, kind, keys, of_log=None, **others):
    name = LIFE if "dist" in keys else RATE
    return {
        "model": {"name": "general_unit" if name == LIFE else "repairable_unit"},
        "measures": [],
        "parameters": {name: keys},
        "logs": [{"kind": kind, "file": log, "parameter": name, **(of_log or {})}],
    } | others


def recurrences(each_unit, end=100.0, **columns):
    rows = [(unit, t, int(t < end)) for unit, times in enumerate(each_unit) for t in [*times, end]]
    log = pd.DataFrame(rows, columns=["unit", "time", "event"])
    return log.assign(**{name: np.asarray(each)[log.unit] for name, each in columns.items()})


def poisson_process(rng, rate):
    grid = np.linspace(0, 100, 6_001)
    counts = np.append(0, np.cumsum(rate((grid[1:] + grid[:-1]) / 2) * np.diff(grid)))
    return np.interp(np.sort(rng.uniform(0, counts[-1], rng.poisson(counts[-1]))), counts, grid)


def lives(times, end, **columns):
    return pd.DataFrame({"time": np.minimum(times, end), "failed": (times < end).astype(int), **columns})


def trend(rng, form, rate, truth):
    log = recurrences([poisson_process(rng, rate)])
    own = {f"{RATE}.trend.{key}": value for key, value in truth.items()}
    return study(log, "recurrences", {"trend": form}), own | {RATE: float(rate(np.array(99.999)))}


def power_law(rng):
    return trend(rng, "power_law", lambda t: 0.75 * t**-0.25, {"shape": 0.75, "scale": 1.0})


def log_linear(rng):
    return trend(rng, "log_linear", lambda t: 0.1 * np.exp(0.02 * t), {"slope": 0.02})


def change_point(rng):
    return trend(rng, "change_point", lambda t: np.where(t < 60, 0.3, 0.9), {"time": 60, "rate_before": 0.3})


def random_walk(rng):
    """The true walk is continuous."""
    walk = np.cumsum(rng.normal(0, 1 / np.sqrt(1_000), 1_000))
    return trend(rng, "random_walk", lambda t: np.exp(np.interp(t, np.linspace(0, 100, 1_000), walk)), {"sd": 1.0})


def kijima(rng, form, q=0.4):
    units = []
    for _ in range(6):
        times, age, t = [], 0.0, 0.0
        while (t := t + (gap := 20 * ((age / 20) ** 2.5 + rng.exponential()) ** 0.4 - age)) < 100:
            times.append(t)
            age = age + q * gap if form == "kijima_1" else q * (age + gap)
        units.append(times)
    truth = {f"{RATE}.trend.shape": 2.5, f"{RATE}.trend.scale": 20, f"{RATE}.trend.q": q}
    return study(recurrences(units), "recurrences", {"trend": form}), truth


def counted_covariates(rng):
    age, north = rng.uniform(0, 10, 30), np.arange(30) % 2
    failures = rng.poisson(100 * 0.01 * np.exp(0.15 * age + 0.5 * north))
    log = pd.DataFrame({"failures": failures, "hours": 100, "years": age, "site": np.where(north, "North", "East")})
    truth = {RATE: 0.01 * np.exp(0.75), f"{RATE}.effect[years]": 0.15, f"{RATE}.effect[site=North]": 0.5}
    return study(log, "counts", {"covariates": ["years", "site"]}, scenario={"covariates": {"years": 5}}), truth


def accelerated_test(rng):
    volts = np.repeat([150.0, 200, 300], 12)
    log = lives(1e3 * (volts / 100) ** -2 * rng.weibull(1.7, 36), 400, volts=volts)
    keys = {"dist": "weibull", "covariates": [{"column": "volts", "transform": "log"}]}
    truth = {f"{LIFE}.scale": 1e3, f"{LIFE}.shape": 1.7, f"{LIFE}.effect[volts]": -2}
    return study(log, "durations", keys, scenario={"covariates": {"volts": 100}}), truth


def modes(rng):
    times = np.array([900 * rng.weibull(0.8, 50), 400 * rng.weibull(3, 50), np.full(50, 450)])
    log = pd.DataFrame({"time": times.min(axis=0), "mode": np.array(["a", "b", "none"])[times.argmin(axis=0)]})
    truth = {"shape[mode=a]": 0.8, "scale[mode=a]": 900, "shape[mode=b]": 3, "scale[mode=b]": 400}
    return study(log, "durations", {"dist": "weibull", "by_mode": True}), {f"{LIFE}.{k}": v for k, v in truth.items()}


def mixture(rng):
    times = np.where(rng.random(50) < 0.3, 40 * rng.weibull(1.2, 50), 300 * rng.weibull(4, 50))
    truth = {"shape[part=1]": 1.2, "scale[part=1]": 40, "shape[part=2]": 4, "scale[part=2]": 300, "share": 0.3}
    keys = {"dist": "weibull", "mixture": True}
    return study(lives(times, 350), "durations", keys), {f"{LIFE}.{key}": value for key, value in truth.items()}


def limited_failure(rng):
    times = np.where(rng.random(300) < 0.1, 30 * rng.weibull(0.8, 300), np.inf)
    truth = {f"{LIFE}.shape": 0.8, f"{LIFE}.scale": 30, f"{LIFE}.susceptible": 0.1}
    return study(lives(times, 200), "durations", {"dist": "weibull", "limited_failure": True}), truth


def pooled_lives(rng):
    """The last group has no data, so is a new one."""
    scales = 100 * rng.gamma(2, 0.5, 13) ** (-1 / 1.5)
    log = lives(np.repeat(scales[:-1], 6) * rng.weibull(1.5, 72), 200, group=np.repeat(np.arange(12), 6))
    truth = {f"{LIFE}.shape": 1.5, f"{LIFE}.groups.variance": 0.5, f"{LIFE}.scale": scales[-1]}
    return study(log, "durations", {"dist": "weibull"}, {"pooling": "partial"}), truth | {
        ("0", f"{LIFE}.scale"): scales[0]
    }


def trend_covariates_and_pooling(rng):
    north = np.arange(21) % 2
    factors = rng.gamma(3, 1 / 3, 21) * np.exp(0.6 * north)
    units = [poisson_process(rng, lambda t, z=z: z * 0.006 * t**0.5) for z in factors[:-1]]
    log = recurrences(units, site=np.where(north, "North", "East"))
    truth = {f"{RATE}.trend.shape": 1.5, f"{RATE}.effect[site=North]": 0.6, f"{RATE}.groups.variance": 1 / 3}
    truth |= {RATE: 0.06 * factors[-1], ("0", RATE): 0.06 * factors[0]}
    return study(log, "recurrences", {"trend": "power_law", "covariates": ["site"]}, {"pooling": "partial"}), truth


def known_shape(rng):
    return study(lives(100 * rng.weibull(2, 12), 50), "durations", {"dist": "weibull", "shape": 2}), {
        f"{LIFE}.scale": 100
    }


def panel_covariates(rng):
    rows = []
    for unit in range(80):
        wear, state = 0.3 * np.exp(0.7 * (unit % 2)), 0
        steps = linalg.expm([[-wear, wear, 0], [0, -0.4, 0.4], [0, 0, 0]])
        for time in range(5):
            rows.append((unit, time, state + 1, unit % 2))
            state = rng.choice(3, p=steps[state] / steps[state].sum())
    transitions = [{"from": 1, "to": 2, "rate": "wear"}, {"from": 2, "to": 3, "rate": "fail"}]
    log = {"kind": "states", "observed": "visits", "file": pd.DataFrame(rows, columns=["unit", "time", "state", "wet"])}
    content = {"model": {"initial": 1, "down": [3], "transitions": transitions}, "measures": [], "logs": [log]}
    content |= {"parameters": {"wear": {"covariates": ["wet"]}}, "scenario": {"covariates": {"wet": 0}}}
    return content, {"wear": 0.3, "fail": 0.4, "wear.effect[wet]": 0.7}


KINDS = {
    **{each.__name__: each for each in (power_law, log_linear, change_point, random_walk, counted_covariates)},
    **{form: lambda rng, form=form: kijima(rng, form) for form in ("kijima_1", "kijima_2")},
    **{each.__name__: each for each in (accelerated_test, modes, limited_failure, pooled_lives, known_shape)},
    **{each.__name__: each for each in (trend_covariates_and_pooling, panel_covariates, mixture)},
}


def coverage(kind):
    """For each quantity, the number of repeats whose interval holds it."""
    held = {}
    for seed in range(REPEATS):
        content, truth = KINDS[kind](np.random.default_rng([seed, len(kind)]))
        posterior = fit([bayesrel.Study(content).model], FitOptions(draws=2_000, seed=seed))[0]
        for key, value in truth.items():
            draws = posterior.draws[key] if isinstance(key, str) else posterior.at(Scenario(group=key[0])).draws[key[1]]
            low, high = np.quantile(draws, [0.025, 0.975])
            held[key] = held.get(key, 0) + int(low <= value <= high)
    return held


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_intervals_cover(kind):
    held = coverage(kind)
    assert min(held.values()) >= stats.binom.ppf(0.001, REPEATS, 0.95), held


if __name__ == "__main__":
    for name in sys.argv[1:] or KINDS:
        print(name, coverage(name), flush=True)
