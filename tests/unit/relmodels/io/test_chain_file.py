import pytest

import relmodels
from relmodels import InputError

PAIR = """
initial = "both"
down = ["none"]
transitions = [
  { from = "both", to = "one", rate = "2 * failure_rate" },
  { from = "one", to = "none", rate = "failure_rate" },
  { from = "one", to = "both", rate = "repair_rate" },
  { from = "none", to = "one", rate = "repair_rate" },
]
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "pair.toml").write_bytes(text.encode(encoding))
        return relmodels.load(tmp_path / "pair.toml")

    return write_and_load


def test_it_has_every_measure_of_the_catalogue_model(load):
    own, ready = load(PAIR), relmodels.get("k_out_of_n", n_units=2, min_operating=1)
    assert (own.states, own.down_states) == (("both", "one", "none"), ("none",))
    for measure in ready.measures.values():
        arguments = {"t": 0.7 if measure.takes_t else None, "failure_rate": 0.2, "repair_rate": 3}
        assert own.evaluate(measure.name, **arguments) == pytest.approx(
            ready.evaluate(measure.name, **arguments), rel=1e-14
        )


@pytest.mark.parametrize(
    ("text", "encoding"), [("[model]" + PAIR, "utf-8"), (PAIR.replace("\n", "\r\n"), "utf-8-sig"), (PAIR, "utf-16")]
)
def test_forms_of_the_file(load, text, encoding):
    assert load(text, encoding).evaluate("mttf", failure_rate=1, repair_rate=1) == 2


def test_rewards_and_declared_parameters(load):
    reward = 'rewards.output = { both = 100, one = "100 * share" }\n'
    chain = load(PAIR + reward + 'parameters.share = { kind = "probability", default = 0.6 }')
    assert chain.evaluate("output", failure_rate=1, repair_rate=1) == pytest.approx((100 + 2 * 60) / 5)
    with pytest.raises(InputError, match="share must be a probability"):
        chain.evaluate("output", failure_rate=1, repair_rate=1, share=2)
    with pytest.raises(InputError, match='needs a value for "failure_rate", "repair_rate"'):
        chain.evaluate("mttf")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('down = ["none"]', 'down = ["non"]', 'down: unknown state "non". Did you mean "none"'),
        ('initial = "both"', 'initial = "bot"', 'Did you mean "both"'),
        ('initial = "both"', "", "initial: this key is required"),
        ('from = "none"', 'from = "nome"', 'nothing leads from "both" to "nome"'),
        ('from = "none"', 'form = "none"', r'transitions\[3\]: unknown key "form". Did you mean "from"'),
        ('to = "none"', 'to = "one"', "to itself"),
        ('"2 * failure_rate"', '"2 ** "', r"transitions\[0\].rate: cannot read"),
        ('"2 * failure_rate"', "true", r"transitions\[0\].rate: must be a number"),
        ('"2 * failure_rate"', "-2", 'from "both" to "one" is negative'),
        ('"2 * failure_rate"', '"9 ^ 9 ^ 9"', "must be finite"),
        ("down =", "parameters.repair = {}\ndown =", 'Did you mean "repair_rate"'),
        ("down =", "down", "not valid TOML"),
    ],
)
def test_mistakes_are_named_with_the_file(load, old, new, message):
    with pytest.raises(InputError, match=f"pair.toml: .*{message}"):
        load(PAIR.replace(old, new))
