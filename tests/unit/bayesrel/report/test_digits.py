import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesrel.report import digits, terminal
from bayesrel.report.words import quantities


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4.3e-6, "4.30e-6"),
        (0.0012345, "0.00123"),
        (18_260, "18,300"),
        (9.9996, "10.0"),
        (5e17, "5.00e17"),
        (0, "0"),
        (None, "none"),
    ],
)
def test_numbers(value, text):
    assert digits.number(value) == text


@given(st.floats(-200, 200), st.floats(-10, 3))
def test_the_ends_of_an_interval_are_always_parted(exponent, width):
    ends = [10**exponent, 10**exponent * (1 + 10**width)]
    low, high = digits.numbers(ends, digits.digits_to_part(ends))
    assert float(low.replace(",", "")) < float(high.replace(",", ""))


def test_rounding_does_not_hide_the_answer(unit_study):
    rate = {"fuzzy": [2e-6 / (1 - 2e-6), 4.3e-6, 4.3e-6, 9e-6 / (1 - 9e-6)]}
    text = terminal.render(unit_study(["availability"], {"failure_rate": rate, "repair_rate": 1}))
    assert "0.9999910 to 0.9999980" in text
    assert "1.05 to 4.73 minutes" in text
    assert "4.30e-6" in terminal.render(
        unit_study([], {"failure_rate": {"prior": {"dist": "lognormal", "median": 4.3e-6, "sigma": 1}}})
    )


def test_an_availability_that_rounds_to_one_shows_what_it_lacks(unit_study):
    parameters = {"failure_rate": {"value": 1e-9, "fuzzy": [1e-9, 1e-9, 2e-9, 3e-9]}, "repair_rate": 1}
    result = unit_study(["availability"], parameters, model={"name": "k_out_of_n", "n_units": 2, "min_operating": 1})
    assert quantities.measures_of(result)[0].text("fuzzy", "support") == "1 - 1.8e-17 to 1 - 2.0e-18"


def test_a_probability_from_draws_is_never_certain():
    assert [digits.probability(p) for p in (0, 0.004, 0.5, 0.989, 1)] == [
        "under 0.1%",
        "0.4%",
        "50%",
        "98.9%",
        "over 99.9%",
    ]


def test_no_downtime_a_year_where_time_is_counted_in_cycles(unit_study):
    assert "a year" not in terminal.render(
        unit_study(["availability"], {"failure_rate": 1, "repair_rate": 9}, time_unit="km")
    )


def test_rounding_never_crosses_a_verdict():
    assert [digits.probability(0.9496), digits.probability(0.95), digits.degree(0.996)] == ["94%", "95%", "over 0.99"]


def test_the_most_extreme_draw_is_not_printed_as_an_end(unit_study):
    result = unit_study(["availability"], {"failure_rate": {"events": 0, "exposure": 1e4}, "repair_rate": 0.4})
    line = quantities.measures_of(result)[0].lines[0]
    assert line.interval.endswith(" to nearly 1")
    assert line.downtime.startswith("up to 4.")
