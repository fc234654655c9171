import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messages import naming, suggesting

from relmodels import InputError, Parameters
from relmodels.io import expressions


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("(1 + 2) * x", 9),
        ("8 / 2 / 2 - 1 - x", -2),
        ("2 ^ x ^ 2", 512),
        ("-x ** 2", -9),
        ("2 ** -1", 0.5),
        ("1e-3 * .5 * 2.", 0.001),
        ("exp(log(x)) + sqrt(2)", 3 + math.sqrt(2)),
        ("min(x, 2) * max(x, 0.1)", 6),
        (" λ\n+ 1 ", 5),
        ("lambda / 3", 5 / 3),
    ],
)
def test_values(text, value):
    symbols, values = Parameters(["x", "λ", "lambda"]), {"x": 3.0, "λ": 4.0, "lambda": 5.0}
    expression = expressions.parse(text)
    built = expression.build(symbols)
    if names := set(expression.names()):
        built = built.eval({symbols[name]: values[name] for name in names}, mode="FAST_COMPILE")
    assert built == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found the end"),
        ("2 x", naming('"2 x"', '"x"', "character 3")),
        ("(x", r'expected "\)"'),
        ("min(x)", 'expected ","'),
        ("expp(x)", suggesting("exp")),
        ("x.real", "expected an operator"),
        ("x[0]", "expected an operator"),
        ("__import__('os')", naming("\"__import__('os')\"")),
        ("(" * 40 + "x" + ")" * 40, naming("32")),
        ("-" * 100 + "x", naming("32")),
        ("x^" * 100 + "x", naming("32")),
        ("x+" * 100_000 + "x", naming("400")),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_in_the_grammar_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        expressions.parse(text)


def test_the_longest_expression_builds():
    assert expressions.parse("+".join(["1"] * 200)).build(Parameters([])) == 200


@settings(max_examples=300)
@given(st.text(alphabet="x12.e+-*/^(), minexp'_²٣", max_size=14))
def test_any_text_parses_or_is_refused(text):
    with contextlib.suppress(InputError):
        expression = expressions.parse(text)
        assert expression.build(Parameters(expression.names())) is not None
