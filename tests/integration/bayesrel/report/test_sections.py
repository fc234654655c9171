import subprocess
import sys
from dataclasses import replace

import pytest

import bayesrel
from bayesrel.report import page, sections, terminal
from bayesrel.report.blocks import Box, Details, Heading, Items, Link, Paragraph, Plot, Table, code
from bayesrel.report.renderers import html, text

HOSTILE = '<b a="1">&'


@pytest.fixture(scope="module")
def result(root):
    return bayesrel.load_result(root / "tests/released/9148f1a/pump.bayesrel")


def test_one_registered_section_reaches_the_page_the_terminal_and_the_exports(result, monkeypatch, tmp_path):
    def blocks(found):
        yield Heading("Seed", 2, anchor="seed", contents="The seed")
        yield Table([("Key", "Value"), ("seed", str(found.record.setting.seed))])
        yield Plot("seed", lambda axes: axes.plot([0, 1]), "A line.")

    kept = [each for each in sections.SECTIONS if each.page is sections.answer.page]
    monkeypatch.setattr(sections, "SECTIONS", [*kept, sections.Section(blocks, blocks)])
    assert terminal.render(result).split() == ["Seed", "Key", "Value", "seed", "0"]
    rendered = page.render(result)
    assert all(each in rendered for each in ('<a href="#seed">', '<h2 id="seed">', "<td>0</td>", 'alt="A line."'))
    assert [path.name for path in bayesrel.write_figures(result, tmp_path)] == ["seed.svg"]


def test_every_block_escapes_its_text(monkeypatch):
    monkeypatch.setattr(Plot, "image", lambda _: b"")
    line = (HOSTILE, code(HOSTILE), Link(HOSTILE, HOSTILE))
    inner = [
        Heading(line, anchor=HOSTILE, contents=HOSTILE),
        Paragraph(line, HOSTILE, HOSTILE),
        Table([[line], [line]]),
        Items([line]),
        Plot(HOSTILE, print, HOSTILE, caption=HOSTILE),
    ]
    rendered = html.render([Box([Details(HOSTILE, inner)], HOSTILE, HOSTILE)])
    assert "<b " not in rendered
    assert 'a="1"' not in rendered


def test_the_terminal_leaves_out_plots_and_folded_blocks():
    blocks = [Heading("a"), Plot("b", print, "b"), Details("c", [Paragraph("c")]), Box([Paragraph("d", label="e")])]
    assert text.render([blocks, [], [Items(["f"])]]) == "a\n\ne: d\n\n  - f"


def test_a_parameter_may_be_negative_and_have_any_name(unit_study):
    name = "failure_rate.effect[site=St. Paul]"
    found = unit_study([], {"failure_rate": {"events": 9, "exposure": 10}}, draws=400)
    rate = found.record.parameters["failure_rate"]

    def shifted(value):
        return [each - 1 for each in value] if isinstance(value, list) else value - 1

    moved = {
        "bayes": ("mean", "median", "hdi", "eti", "lower_limit", "upper_limit"),
        "asymptotic": ("estimate", "wald", "interval"),
        "fuzzy": ("lower", "upper", "yager", "support", "core"),
    }
    estimates = rate.estimates | {"unit": "other", "exact": None, "evidence": None}
    for method, keys in moved.items():
        estimates[method] = estimates[method] | {key: shifted(estimates[method][key]) for key in keys}
    effect = replace(rate, estimates=estimates, draws=rate.draws - 1)
    other = bayesrel.Result(replace(found.record, parameters={name: effect}), found.plot_data)
    assert name in terminal.render(other)
    assert name in page.render(other)
    assert f"comparison {name}" in sections.plots_of(other)
    assert other.summary().loc[name, "eti_lower"] < 0


@pytest.mark.slow
def test_the_terminal_does_not_import_matplotlib(root):
    script = (
        "import sys, bayesrel; from bayesrel.report import terminal; "
        "terminal.render(bayesrel.load_result(sys.argv[1])); assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, root / "tests/released/9148f1a/pumps_pooled.bayesrel"], check=True)
