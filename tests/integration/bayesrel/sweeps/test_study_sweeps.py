import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayesrel
from relmodels import InputError

RATE = {"events": 40, "exposure": 10_000, "fuzzy": [0.002, 0.003, 0.004, 0.008], "prior": "jeffreys"}
STUDY = {"model": {"name": "repairable_unit"}, "draws": 20_000, "parameters": {"failure_rate": RATE}}
POSTERIOR = stats.gamma(40.5, scale=1e-4)


def test_bands_of_a_study_that_does_not_know_the_variable():
    mending = np.array([0.1, 0.5])
    table = bayesrel.sweep(STUDY, {"repair_rate": mending}, "unavailability")
    for suffix, level in [("", 0.5), ("_lower", 0.025), ("_upper", 0.975)]:
        rate = POSTERIOR.ppf(level)
        np.testing.assert_allclose(table["unavailability" + suffix], rate / (rate + mending), rtol=0.015)
    for suffix, rate in zip(["support_lower", "core_lower", "core_upper", "support_upper"], RATE["fuzzy"], strict=True):
        np.testing.assert_allclose(table[f"unavailability_{suffix}"], rate / (rate + mending))
    axes = table.plot(ax=Figure().subplots())
    assert (len(axes.lines), len(axes.collections)) == (3, 1)


def test_a_result_over_times_and_structures():
    model = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1}
    parameters = {"failure_rate": RATE, "repair_rate": 0.1}
    result = bayesrel.run(STUDY | {"model": model, "parameters": parameters, "measures": ["reliability(t=900)"]})
    table = bayesrel.sweep(result, {"n_units": [1, 2], "t": [100, 900]}).set_index(["n_units", "t"])
    assert table.loc[(1, 100), "reliability_support_lower"] == pytest.approx(np.exp(-0.8))
    own = result.to_frame().loc["reliability(t=900)", ["median", "eti_lower", "eti_upper", "support_lower"]]
    assert table.loc[(2, 900)].tolist()[:4] == pytest.approx(own.tolist(), rel=1e-4)
    assert result.plot(ax=Figure().subplots()).get_xlabel().startswith("reliability")
    with pytest.raises(InputError, match="holds no model"):
        bayesrel.sweep(pickle.loads(pickle.dumps(result)), {"t": [1]})  # noqa: S301


def test_a_study_takes_no_default():
    with pytest.raises(InputError, match="repair_rate"):
        bayesrel.sweep(STUDY, {"t": [1]}, "point_availability")
    table = bayesrel.sweep(STUDY, {"failure_rate": [1]}, "availability", repair_rate=3)
    assert table.iloc[0].tolist() == [1, *[0.75] * 7]


@pytest.mark.slow
def test_a_covariate_is_not_converted_to_the_studys_unit_of_time():
    log = pd.DataFrame({"failures": [40, 80], "hours": 1000, "serviced": ["1 year", "2 years"], "worn": [1, 2]})
    study = STUDY | {"time_unit": "hour", "draws": 2000, "robust": False, "measures": ["mttf"]}
    study["logs"] = [{"kind": "counts", "file": log, "parameter": "failure_rate"}]
    by_level, by_number = ({"parameters": {"failure_rate": {"covariates": [each]}}} for each in ("serviced", "worn"))
    table = bayesrel.sweep(study | by_level, {"serviced": ["1 year", "2 years"]})
    assert table["mttf"].tolist() == pytest.approx([25, 12.5], rel=0.03)
    with pytest.raises(InputError, match="its values are numbers"):
        bayesrel.sweep(study | by_number, {"worn": ["2 years"]})


def test_the_command_spares_the_studys_files(cli, tmp_path):
    (tmp_path / "log.csv").write_text("events,exposure\n40,10000\n")
    study = tmp_path / "study.toml"
    log = '{ kind = "counts", file = "log.csv", parameter = "failure_rate" }'
    study.write_text(f'draws = 4000\nmodel.name = "repairable_unit"\nlogs = [{log}]\n')
    status, _, err = cli("sweep", study, "--over", "repair_rate=1,2", "--csv", tmp_path / "log.csv")
    assert (status, "log.csv" in err) == (2, True)
    assert cli("sweep", study, "--over", "repair_rate=1,2", "--csv", tmp_path / "out.csv")[0] == 0
    assert pd.read_csv(tmp_path / "out.csv")["mttf"].tolist() == pytest.approx([1 / POSTERIOR.median()] * 2, rel=0.02)
