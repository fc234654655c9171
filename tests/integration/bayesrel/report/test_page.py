import base64
import hashlib
import re
import shutil
from html.parser import HTMLParser
from importlib.metadata import version
from xml.etree import ElementTree

import pytest
from messages import naming

import bayesrel
from bayesrel import InputError
from bayesrel.report import page
from bayesrel.report.words import plain

HOSTILE = "<script>alert(1)</script> $\\frac$ {{7*7}} \"'&"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]


@pytest.fixture(scope="module")
def demo(root):
    return bayesrel.run(root / "data/pump.toml")


@pytest.fixture(scope="module")
def html(demo):
    return page.render(demo)


@pytest.fixture
def _undrawn(monkeypatch):
    """Plots take most of a page's time, and these tests read only its words."""
    monkeypatch.setattr("bayesrel.report.blocks.Plot.image", lambda _: b"")


def first_screen(html):
    return Page(html[html.index('<section id="answer"') : html.index("<nav")]).text


def test_the_answer_comes_first_and_the_page_stands_alone(html):
    parsed = Page(html)
    order = [
        "The answer",
        "Very likely met",
        "About 18,300 hours",
        "Reliability R(t)",
        "Availability A(t)",
        "Bayesian beside fuzzy",
        "What matters most",
        "The evidence",
        "The checks",
        "The model is",
        "The assumptions",
        "Priors and fuzzy numbers",
        "SHA-256",
    ]
    assert sorted(order, key=parsed.text.index) == order
    assert "5 events in 94,300 hours" in parsed.text
    assert "different equipment" in parsed.text
    assert not re.search(r"https?:|<script|<link|url\(", html)
    assert len(parsed.images) == 10
    assert sum("HPD interval is" in image["alt"] for image in parsed.images) == 5
    for image in parsed.images:
        assert len(image["alt"]) > 60
        assert ElementTree.fromstring(
            base64.b64decode(image["src"].removeprefix("data:image/svg+xml;base64,"))
        ).tag.endswith("svg")
    places = {f"#{attributes['id']}" for _, attributes in parsed.tags if "id" in attributes}
    assert {attributes["href"] for tag, attributes in parsed.tags if tag == "a"} <= places


def test_a_loaded_result_has_the_same_page(demo, html, tmp_path):
    demo.save(tmp_path / "demo")
    assert page.render(bayesrel.load_result(tmp_path / "demo")) == html


def test_the_first_screen_is_plain_and_equal_tailed(demo, html):
    text, (low, high) = first_screen(html), demo.to_dict()["measures"]["availability"]["bayes"]["eti"]
    assert not re.search(
        r"HPD|possibility|necessity|posterior|prior|fuzzy|exponential|_|p =", re.sub(r"\(.*?\)", "", text)
    )
    assert "chance (credible interval)" in text
    assert "availability at least 99.95%, or at most 4.38 hours of downtime a year" in text
    assert f"({(1 - high) * 8760:.2g} to {(1 - low) * 8760:.2g} hours of downtime a year)" in text
    assert "the textbook range is 99.956% to 99.9930%" in text


def test_the_appendix_has_the_seed_the_versions_and_each_inputs_checksum(root, html):
    text = Page(html).text
    assert "seed 0" in text
    assert f"numpy {version('numpy')}" in text
    for name in ("pump.toml", "pumps.csv", "transceiver_repair_times.csv"):
        assert hashlib.sha256((root / "data" / name).read_bytes()).hexdigest() in text
    assert str(root) not in html


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.99956 to 0.999930", "99.956% to 99.9930%"),
        ("2.00e-6 to 0.500", "0.000200% to 50.0%"),
        ("1 - 1.8e-17 to 1 - 2.0e-18", "over 99.9999999%"),
        ("0 to 1", "0% to 100%"),
    ],
)
def test_per_cent_keeps_the_digits(text, expected):
    assert plain.as_percent(text) == expected


def test_users_text_stays_text(tmp_path):
    (tmp_path / "<b>.csv").write_text("<i>,events\n3,1\n")
    transitions = [{"from": HOSTILE, "to": "<u>", "rate": "x"}]
    study = {
        "title": HOSTILE,
        "description": HOSTILE,
        "time_unit": HOSTILE,
        "measures": ["mttf"],
        "model": {
            "initial": HOSTILE,
            "down": ["<u>"],
            "transitions": transitions,
            "parameters": {"x": {"meaning": HOSTILE}},
        },
        "logs": [{"kind": "counts", "file": tmp_path / "<b>.csv", "parameter": "x", "columns": {"exposure": "<i>"}}],
    }
    parsed = Page(page.render(bayesrel.run(study)))
    assert not {"script", "b", "i", "u"} & {tag for tag, _ in parsed.tags}
    assert parsed.text.count(HOSTILE) >= 6
    pictures = [ElementTree.fromstring(base64.b64decode(image["src"].partition(",")[2])) for image in parsed.images]
    assert not [each for picture in pictures for each in picture.iter() if each.tag.endswith("script")]
    assert all("<script>" in "".join(picture.itertext()) for picture in pictures)


@pytest.mark.parametrize(
    ("failure_rate", "n_images"),
    [
        ({"events": 0, "exposure": 1e4}, 4),
        ({"events": 50, "exposure": 1e12}, 4),
        ({"fuzzy": [0, 1e-3, 2e-3, 3e-3]}, 4),
        ({"value": 1e-3, "fuzzy": [1e-4, 1e-3, 2e-3, 3e-3]}, 3),
        ({"prior": {"dist": "gamma", "shape": 0.001, "rate": 0.001}}, 4),
        (1e-3, 0),
        (0, 0),
    ],
    ids=str,
)
def test_awkward_results_are_drawn(unit_study, failure_rate, n_images):
    model, targets = (
        {"name": "k_out_of_n", "n_units": 2, "min_operating": 1},
        [{"measure": "availability", "min": 0.999, "max": 1}],
    )
    parameters = {"failure_rate": failure_rate, "repair_rate": 0.5}
    result = unit_study(
        ["mttf", "availability", "reliability(t=1e4)"], parameters, model=model, targets=targets, draws=4000
    )
    parsed = Page(page.render(result))
    assert sum("HPD interval is" in image["alt"] for image in parsed.images) == n_images
    assert len(parsed.images) == n_images + 3  # two curves and the diagram
    assert not re.search(r"\b(nan|None|inf)\b", parsed.text)
    for note in result.notes:
        assert note.message in parsed.text


@pytest.mark.usefixtures("_undrawn")
def test_with_no_failures_the_mttf_is_told_as_a_lower_limit(unit_study):
    text = Page(page.render(unit_study(parameters={"failure_rate": {"events": 0, "exposure": 10_000}}))).text
    assert re.search(r"At least 5,[12]\d0 hours", text)
    assert text.index("No event was seen for the failure rate") < text.index("Over time") < text.index("has no events")


@pytest.mark.parametrize(
    ("fuzzy", "words"),
    [
        ([1, 1, 2, 3], "Met: mean time to the first failure at least 0.4 hours"),
        ([3, 4, 5, 6], "The two analyses disagree"),
    ],
)
@pytest.mark.usefixtures("_undrawn")
def test_a_verdict_claims_no_more_than_both_methods_give(unit_study, fuzzy, words):
    result = unit_study(
        parameters={"failure_rate": {"value": 1, "fuzzy": fuzzy}}, targets=[{"measure": "mttf", "min": 0.4}]
    )
    text = first_screen(page.render(result))
    assert words in text
    assert "over 99.9%" not in text


def test_a_report_never_replaces_an_input(root, tmp_path):
    shutil.copytree(root / "data", tmp_path / "data")
    result, before = bayesrel.run(tmp_path / "data/pump.toml"), (tmp_path / "data/pumps.csv").read_bytes()
    (tmp_path / "link.html").symlink_to(tmp_path / "data/pumps.csv")
    for name in ("data/pump.toml", "data/../data/pumps.csv", "link.html"):
        with pytest.raises(InputError, match="one of the study's inputs"):
            bayesrel.write_report(result, tmp_path / name)
    assert (tmp_path / "data/pumps.csv").read_bytes() == before


@pytest.mark.usefixtures("_undrawn")
def test_where_a_report_can_go(unit_study, tmp_path):
    result = unit_study(parameters={"failure_rate": 1})
    bayesrel.write_report(result, tmp_path / "new/report.html")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["report.html"]
    with pytest.raises(InputError, match="not a file"):
        bayesrel.write_report(result, tmp_path / "new")
    with pytest.raises(InputError, match=naming("report.html", "inside.html")):
        bayesrel.write_report(result, tmp_path / "new/report.html/inside.html")


@pytest.mark.usefixtures("_undrawn")
def test_a_down_time_is_told_by_its_upper_limit(unit_study):
    result = unit_study(["mean_down_time"], {"failure_rate": 1e-3, "repair_rate": {"events": 1, "exposure": 10}})
    assert re.search(r"At most 5[5-8]\.\d hours", Page(page.render(result)).text)
