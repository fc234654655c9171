"""Trends, covariates and lifetimes of real data, through study files, against independent fits by SciPy."""

import json
import math

import fitting
import pytest

import bayesrel
from bayesrel.examples import folder
from bayesrel.inference.asymptotic import estimate_measure
from bayesrel.logs.advice import toml

pytestmark = pytest.mark.slow

WEIBULL = {"dist": "weibull"}
ARRHENIUS = {"dist": "lognormal", "covariates": [{"column": "celsius", "transform": "arrhenius", "unit": "celsius"}]}
MOVES = ("12", "14", "21", "23", "24", "32", "34")


@pytest.fixture
def answers(check_data):
    return json.loads((check_data.parent / "inference" / "answers.json").read_text())


@pytest.fixture
def written(check_data, tmp_path):
    def write(file, kind, keys, log=None, **others):
        name = "lifetime" if "dist" in keys else "failure_rate"
        path = file if not isinstance(file, str) else check_data.parent / "inference" / f"{file}.csv"
        content = {
            "robust": False,
            "measures": ["mttf"],
            "model": {"name": "general_unit" if name == "lifetime" else "repairable_unit"},
            "parameters": {name: keys},
            "logs": [
                {"kind": kind, "file": str(path), **({} if kind == "states" else {"parameter": name}), **(log or {})}
            ],
        }
        lines = [f"{key} = {toml(value)}" for key, value in (content | others).items()]
        (tmp_path / "study.toml").write_text("\n".join(lines))
        return bayesrel.Study(tmp_path / "study.toml")

    return write


class Fitted:
    def __init__(self, study):
        self.study, self.fits = study, fitting.fits(study)
        self.log_likelihood = sum(each.log_likelihood for each in {id(f): f for f in self.fits.values()}.values())

    def __getitem__(self, name):
        return self.fits[name].estimates[name]

    def agrees(self, answer, names):
        """`names` gives the quantity for each key of the answer."""
        for key, name in names.items():
            assert self[name].value == pytest.approx(answer[key][0], rel=1e-4), name
            assert self[name].se == pytest.approx(answer[key][1], rel=1e-3), name
        assert self.log_likelihood == pytest.approx(answer["logL"], abs=1e-3)

    def log_of(self, name):
        return math.log(self[name].value), self[name].se / self[name].value

    def measure(self, key):
        system = self.study.system
        return estimate_measure(
            system, key, {name: self.fits[name] for name in system.required_parameters(key)}, {}
        ).value


def trend(*keys):
    return {key: f"failure_rate.trend.{key}" for key in keys}


@pytest.mark.parametrize("data", ["nist_growth", "halfbeak", "coal", "aircon_7914", "valve_seats"])
def test_power_law_and_log_linear(written, answers, data):
    file = folder() / "valve_seats.csv" if data == "valve_seats" else data
    answer = next(each for name, each in answers.items() if name.endswith(f"{data}.csv"))
    found = Fitted(written(file, "recurrences", {"trend": "power_law"}))
    found.agrees(answer["power_law"], trend("shape", "scale"))
    assert found["failure_rate"].value == pytest.approx(answer["power_law"]["rate_at_end"], rel=1e-4)
    found = Fitted(written(file, "recurrences", {"trend": "log_linear"}, scenario={"time": 0}))
    found.agrees(answer["log_linear"], {"b": "failure_rate.trend.slope"})
    assert found.log_of("failure_rate") == pytest.approx(answer["log_linear"]["a"], rel=1e-4)


@pytest.mark.parametrize("data", ["halfbeak", "coal"])
def test_change_point(written, answers, data):
    answer, study = answers[f"{data}.csv"]["change_point"], written(data, "recurrences", {"trend": "change_point"})
    found = Fitted(study)
    found.agrees(answer, trend("rate_before", "rate_after"))
    assert found["failure_rate.trend.time"] == (pytest.approx(answer["tau"], rel=1e-5), None)
    bayes = {name: each["bayes"] for name, each in bayesrel.run(study).to_dict()["parameters"].items()}
    time = bayes["failure_rate.trend.time"]
    quantiles = [time["eti"][0], time["median"], time["eti"][1]]
    assert quantiles == pytest.approx(answer["bayes"]["tau_2p5_50_97p5"], rel=4e-3)
    for side in ("before", "after"):
        mean = bayes[f"failure_rate.trend.rate_{side}"]["mean"]
        assert mean == pytest.approx(answer["bayes"][f"mean_rate_{side}"], rel=0.01)


@pytest.mark.parametrize(
    ("data", "kind", "keys", "forecast", "tolerance"),
    [
        ("nist_growth", "recurrences", {"trend": "power_law"}, {"horizon": 500}, 0.05),  # its prior is improper
        ("bearing_cage", "durations", WEIBULL, {"horizon": 300, "replace": False}, 0.03),
    ],
)
def test_the_count_ahead(written, answers, data, kind, keys, forecast, tolerance):
    answer = answers[f"{data}.csv"].get("forecast", answers[f"{data}.csv"])["bayes"]
    count = bayesrel.run(written(data, kind, keys, forecast=forecast)).to_dict()["forecast"]["failures"]
    assert (count["mean"], count["probability_zero"]) == pytest.approx((answer["mean"], answer["p0"]), rel=tolerance)


def test_kijima(written, answers):
    found = Fitted(written("aircon_7914", "recurrences", {"trend": "kijima_1"}))
    found.agrees(answers["aircon_7914.csv"]["kijima_1"], trend("shape", "scale", "q"))


@pytest.mark.parametrize(("data", "key"), [("device_a", "lognormal"), ("motorettes", "lognormal_all")])
def test_arrhenius(written, answers, data, key):
    """The intercept is the location at an infinite temperature."""
    answer = answers[f"{data}.csv"]
    found = Fitted(written(data, "durations", ARRHENIUS, scenario={"covariates": {"celsius": 1e12}}))
    found.agrees(answer[key], {"intercept": "lifetime.mu", "eV": "lifetime.effect[celsius]", "sigma": "lifetime.sigma"})
    if data == "device_a":
        in_use = Fitted(written(data, "durations", ARRHENIUS, scenario={"covariates": {"celsius": 10}}))
        assert in_use.measure("unreliability(t=30000)") == pytest.approx(answer["F_30000h_at_10C"], rel=1e-4)


def test_inverse_power(written, answers):
    keys, answer = (
        WEIBULL | {"covariates": [{"column": "voltage", "transform": "log"}]},
        answers["insulating_fluid.csv"],
    )
    found = Fitted(written("insulating_fluid", "durations", keys, scenario={"covariates": {"voltage": 1}}))
    found.agrees(answer["weibull"], {"ln_kV": "lifetime.effect[voltage]", "shape": "lifetime.shape"})
    assert found.log_of("lifetime.scale") == pytest.approx(answer["weibull"]["intercept"], rel=1e-4)


def panel(written, covariate):
    transitions = [{"from": int(move[0]), "to": int(move[1]), "rate": f"q{move}"} for move in MOVES]
    return written(
        "cav",
        "states",
        {},
        {"observed": "visits", "exact": [4]},
        model={"initial": 1, "down": [4], "transitions": transitions},
        parameters={f"q{move}": {"covariates": [covariate(move)]} for move in MOVES},
        scenario={"covariates": {"sex": 0}},
    )


def test_panel_data_with_an_effect_on_each_transition(written, answers):
    found = Fitted(panel(written, lambda _: "sex"))
    effects = {f"sex_{move}": f"q{move}.effect[sex]" for move in MOVES if move != "24"}
    found.agrees(answers["cav.csv"]["free"], effects | {f"q{move}": f"q{move}" for move in MOVES})
    assert found["q24.effect[sex]"] == (None, None)


def test_panel_data_with_shared_effects(written, answers):
    labels = {"12": "b1", "23": "b1", "14": "b2", "24": "b2", "34": "b2", "21": "b3", "32": "b3"}
    found = Fitted(panel(written, lambda move: {"column": "sex", "shared": labels[move]}))
    for move in MOVES:
        found.agrees(answers["cav.csv"]["tied"], {labels[move]: f"q{move}.effect[sex]", f"q{move}": f"q{move}"})


def test_two_modes(written, answers):
    answer, found = (
        answers["armature_bars.csv"],
        Fitted(written("armature_bars", "durations", WEIBULL | {"by_mode": True})),
    )
    for mode in ("Degradation", "ProcessDefect"):
        fields = {key: f"lifetime.{key}[mode={mode}]" for key in ("shape", "scale")}
        found.agrees(answer[mode] | {"logL": answer["logL"]}, fields)
    assert found.measure("life_quantile(t=0.1)") == pytest.approx(answer["B10"], rel=1e-4)


def test_mixture(written, answers):
    found = Fitted(written("armature_bars", "durations", WEIBULL | {"mixture": True}))
    fields = {f"{key}_{part}": f"lifetime.{key}[part={part}]" for key in ("shape", "scale") for part in "12"}
    found.agrees(answers["armature_bars.csv"]["mixture_modes_ignored"], fields | {"p": "lifetime.share"})


def test_limited_failure(written, answers):
    found = Fitted(written("ic_limited_failure", "durations", WEIBULL | {"limited_failure": True}))
    names = {"p": "lifetime.susceptible", "shape": "lifetime.shape", "scale": "lifetime.scale"}
    found.agrees(answers["ic_limited_failure.csv"]["lfp"], names)


@pytest.mark.parametrize(("key", "stated"), [("weibull_frailty", {}), ("exponential_frailty", {"shape": 1})])
def test_pooled_lives(written, answers, key, stated):
    log = {"pooling": "partial", "columns": {"group": "aircraft", "time": "hours"}}
    names = {"theta": "lifetime.groups.variance", "scale": "lifetime.scale", "shape": "lifetime.shape"}
    found = Fitted(written("aircon_fleet", "durations", WEIBULL | stated, log))
    found.agrees(answers["aircon_fleet.csv"][key], {own: name for own, name in names.items() if own not in stated})


def test_few_failures_among_many_survivors(written, answers):
    found = Fitted(written("bearing_cage", "durations", WEIBULL))
    found.agrees(answers["bearing_cage.csv"]["weibull"], {"shape": "lifetime.shape", "scale": "lifetime.scale"})
