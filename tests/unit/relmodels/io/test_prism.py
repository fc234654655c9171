"""PRISM models, read and written."""

import pytest

import relmodels
from relmodels import InputError

MODEL = """ctmc
const int N;
const double fail = 1/100; const double other = 0.03; const double twice = 2 * fail;
const double mend; const double share = 0.5;
formula broken = a < N;
module A
  a : [0..N] init N;
  [] a > 0 -> a * fail : (a'=a-1);
  [fix_a] broken -> 2 : (a'=a+1);
endmodule
module B = A [a=b, fail=other, fix_a=fix_b] endmodule
module Crew
  busy : bool;
  [fix_a] true -> mend : true;
  [fix_b] true -> mend / 2 : true + mend / 2 : true;
  [tick] !busy -> (busy'=false);
endmodule
label "failed" = a + b < share * 2 * N;
rewards "cost"
  [fix_a] true : 10; [tick] true : 1;
  b = 0 : twice;
endrewards
"""


@pytest.fixture
def load(tmp_path):
    def load(text=MODEL, **options):
        (tmp_path / "model.prism").write_text(text)
        return relmodels.load(tmp_path / "model.prism", **{"constants": {"N": 1}} | options)

    return load


def test_rates_multiply_and_real_constants_become_parameters(load):
    chain = load(down="failed")
    assert {name: each.default for name, each in chain.parameters.items()} == {
        "fail": 0.01,
        "other": 0.03,
        "mend": None,
    }
    a, b = 0.02 / 0.22, 0.03 / 0.23
    values = {"fail": 0.02, "mend": 0.1}
    assert chain.evaluate("unavailability", **values) == pytest.approx(a * b, rel=1e-12)
    assert chain.evaluate("failed", **values) == pytest.approx(a * b, rel=1e-12)
    assert chain.evaluate("cost", **values) == pytest.approx(10 * 0.2 * a + 1 + 0.04 * b, rel=1e-12)
    assert load(down="!failed | a = 0").evaluate("availability", **values) == 0
    assert load(down="a = 0").evaluate("failed_at_failure", fail=0.01, mend=0) == pytest.approx(0.75)


def test_without_a_down_label_there_is_no_availability(load):
    assert load().usual_measures() == ["cost", "failed"]
    with pytest.raises(InputError, match="down"):
        load().evaluate("availability", mend=1)
    with pytest.raises(InputError, match='down: unknown label "faild"'):
        load(down="faild")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/2 + 2*3 - 4 - 1", 1.5),
        ("!false & 1 < 2 = true ? max(1, 2, 3) : 0", 3),
        ("pow(2, 3) + mod(7, 4) + floor(2.5) + ceil(0.1) + log(8, 2)", 17),
        ("false => false ? - -2 : 1", 2),
    ],
)
def test_expressions(load, expression, value):
    text = f'ctmc module M x : [0..1]; [] x=0 -> ({expression}) : (x\'=1); endmodule label "down" = x=1;'
    assert load(text, constants={}).evaluate("mttf") == pytest.approx(1 / value)


DOUBLING = "formula f0 = 1;" + "".join(f"formula f{k + 1} = f{k} + f{k};" for k in range(40))


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("ctmc", "mdp", "line 1: the model type mdp"),
        ("ctmc", "ctmc init true endinit", 'line 1: a "init"'),
        ("ctmc", "ctmc system A || B endsystem", 'line 1: a "system"'),
        ("ctmc", "ctmc " + DOUBLING, "line 1.*parts"),
        ("share = 0.5", "share", 'line 4.*"share"'),
        ("a < N;", "(" * 500 + "a < N" + ")" * 500 + ";", "line 5.*nested"),
        ("a < N;", "broken;", '"broken" depends on itself'),
        ("a < N;", "true;", "line 9: a becomes 2"),
        ("a < N;", "a;", "line 9.*bool"),
        ("a * fail", "a * fial", 'line 8: unknown name "fial"'),
        ("a * fail", "-1", "line 8"),
        ("a * fail", "1/0", "line 8"),
        ("a * fail", "pow(9, pow(9, 9))", "line 8"),
        ("a * fail", "__import__(1)", 'line 8: the function "__import__"'),
        ("(a'=a-1)", "(b'=0)", "line 8.*not b"),
        ("a=b, ", "", '"a" is declared twice'),
        ("busy : bool", "busy : int", "line 13: the type int"),
        ("endrewards", "", "the end"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_not_read_is_refused_by_name_and_line(load, old, new, named):
    with pytest.raises(InputError, match=f"model.prism: .*{named}"):
        load(MODEL.replace(old, new))


@pytest.mark.parametrize("name", ["k_out_of_n", "warm_standby", "standby_coverage_reboot"])
def test_an_exported_chain_reads_back(name, tmp_path):
    system = relmodels.get(name)
    relmodels.export(system, tmp_path / "chain.prism", failure_rate=0.07)
    again = relmodels.load(tmp_path / "chain.prism")
    assert again.evaluate("mttf") == pytest.approx(system.evaluate("mttf", failure_rate=0.07), rel=1e-12)
    assert again.evaluate("mttf", failure_rate=0.2) == pytest.approx(system.evaluate("mttf", failure_rate=0.2))


def test_an_export_keeps_rewards_and_open_constants(load, tmp_path):
    chain = load(down="failed")
    relmodels.export(chain, tmp_path / "again.sm")
    again = relmodels.load(tmp_path / "again.sm")
    assert again.parameters["mend"].default is None
    assert again.evaluate("cost", mend=0.3) == pytest.approx(chain.evaluate("cost", mend=0.3), rel=1e-12)
