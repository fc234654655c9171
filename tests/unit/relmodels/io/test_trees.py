"""Open-PSA and Galileo files, and trees written for other tools."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import relmodels
from relmodels import InputError

TREES = Path(__file__).parent / "trees"
TOPS = {
    "bridge": 2.019502e-4,
    "ccf_alpha": 1.653534942e-3,
    "ccf_beta": 1.241300458e-3,
    "ccf_mgl": 1.590533736e-3,
    "not_xor": 0.2744,
    "repeated": 0.093457,
    "shared_parameter": 1e-4,
    "sif_2oo3": 8.718032857e-3,
}
A = '<basic-event name="A"/>'
TIME = "<system-mission-time/>"


def numbers(*values):
    return "".join(f'<float value="{each}"/>' for each in values)


def tree(formula=A, probability='<float value="0.1"/>', more=""):
    return (
        f'<opsa-mef><define-fault-tree name="t">\n<define-gate name="top">{formula}</define-gate>\n'
        f'<define-basic-event name="A">{probability}</define-basic-event>\n{more}</define-fault-tree></opsa-mef>'
    )


def parameter(name, body):
    return f'<define-parameter name="{name}">{body}</define-parameter>'


@pytest.fixture
def load(tmp_path):
    def load(text, suffix="xml", **options):
        (tmp_path / f"model.{suffix}").write_text(text)
        return relmodels.load(tmp_path / f"model.{suffix}", **options)

    return load


@pytest.mark.parametrize("name", TOPS)
def test_a_file_and_its_export_give_the_top_probability(name, tmp_path):
    system = relmodels.load(TREES / f"{name}.xml")
    relmodels.export(system, tmp_path / "again.xml")
    again = relmodels.load(tmp_path / "again.xml")
    for each in (system, again):
        assert each.evaluate("top_probability", t=8760) == pytest.approx(TOPS[name], rel=1e-9)
    assert again.traits.stated == system.traits.stated


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (f"<Weibull>{numbers(100, 2, 10)}{TIME}</Weibull>", 1 - math.exp(-0.25)),
        (f"<GLM>{numbers(0.2, 0.01, 0.04)}{TIME}</GLM>", 0.2),
        (f"<exponential>{numbers(0.01, 24)}</exponential>", 1 - math.exp(-0.24)),
        (f"<periodic-test>{numbers(0.01, 25, 10)}{TIME}</periodic-test>", 1 - math.exp(-0.25)),
        (f"<mul>{numbers(1e-3)}{TIME}</mul>", 0.06),
        (f"<div>{numbers(1, 4, 5)}</div>", 0.05),
        (f"<gamma-deviate>{numbers(2, 0.01)}</gamma-deviate>", 0.02),
    ],
)
def test_expressions(load, expression, value):
    assert load(tree(probability=expression)).evaluate("top_probability", t=60) == pytest.approx(value, rel=1e-12)


def test_a_lognormal_deviate_starts_with_its_mean_and_an_alias_is_the_same_parameter(load):
    more = parameter("q", f"<lognormal-deviate>{numbers(1e-3, 3, 0.95)}</lognormal-deviate>")
    more += parameter("alias", '<parameter name="q"/>')
    more += '<define-basic-event name="B"><parameter name="alias"/></define-basic-event>'
    system = load(tree(f'<and>{A}<event name="B"/></and>', '<parameter name="q"/>', more))
    assert list(system.parameters) == ["q"]
    prior = system.traits.stated["q"].prior
    assert math.exp(prior["mu"] + prior["sigma"] ** 2 / 2) == pytest.approx(1e-3)
    assert math.exp(1.6448536 * prior["sigma"]) == pytest.approx(3)


def test_components_house_events_and_several_files(tmp_path):
    private = f'<define-component name="c" role="private"><define-basic-event name="A">{numbers(0.5)}'
    private += f'</define-basic-event><define-gate name="g" role="public">{A}</define-gate></define-component>'
    (tmp_path / "a.xml").write_text(tree(f'<and>{A}<gate name="g"/><house-event name="H"/></and>', more=private))
    house = '<define-house-event name="H"><label>on</label><constant value="true"/></define-house-event>'
    (tmp_path / "b.xml").write_text(f"<opsa-mef><model-data>{house}</model-data></opsa-mef>")
    files = [tmp_path / "a.xml", tmp_path / "b.xml"]
    assert relmodels.load(files).evaluate("top_probability") == pytest.approx(0.05)
    assert relmodels.load(files, top="g").events == ("t.c.A",)


def test_a_group_and_an_event_of_one_name_keep_their_own_probabilities(load):
    group = '<define-CCF-group name="A" model="beta-factor"><members><basic-event name="B"/><basic-event name="C"/>'
    group += f"</members><distribution>{numbers(0.02)}</distribution><factor>{numbers(0)}</factor></define-CCF-group>"
    system = load(tree(f'<and>{A}<event name="B"/></and>', more=group))
    assert system.evaluate("top_probability") == pytest.approx(0.1 * 0.02)


LIKE_NAMED = parameter("A", f"<exponential>{numbers(0.5)}{TIME}</exponential>")
LIKE_NAMED += '<define-basic-event name="B"><parameter name="A"/></define-basic-event>'
DOUBLING = "".join(parameter(f"p{k}", "<add>" + f'<parameter name="p{k + 1}"/>' * 2 + "</add>") for k in range(40))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (tree(more='<define-event-tree name="e"/>'), 'line 4: the element "define-event-tree"'),
        (tree(more='<define-extern-function name="f"/>'), 'line 4: the element "define-extern-function"'),
        (tree(probability="<histogram/>"), 'line 3: the element "histogram"'),
        (tree(probability=f"<periodic-test>{numbers(1, 2, 3, 4)}{TIME}</periodic-test>"), "line 3: periodic-test"),
        (tree(probability=numbers(1.5)), "line 3: A must be a probability"),
        (tree(probability=numbers("nan")), "line 3"),
        (tree(probability=f"<beta-deviate>{numbers(0, 1)}</beta-deviate>"), "line 3: beta-deviate"),
        (tree(A, f"<exponential>{numbers(0.1)}{TIME}</exponential>", LIKE_NAMED), 'line 4.*line 3.*"A.failure_rate"'),
        (tree(f'<cardinality min="1" max="0">{A}</cardinality>'), "line 2: cardinality"),
        (tree(f"<xor>{A * 3}</xor>"), "line 2: xor of 3"),
        (tree('<basic-event name="B"/>'), 'line 2: unknown event or gate "B"'),
        (tree('<gate name="A"/>'), "line 2"),
        (tree(more='<define-basic-event name="A"/>'), "line 4.*line 3"),
        (tree("<not>" * 200 + A + "</not>" * 200), "nesting"),
        (tree(probability='<parameter name="p0"/>', more=DOUBLING + parameter("p40", numbers(0))), "200 parts"),
        (tree(probability='<parameter name="p"/>', more=parameter("p", '<neg><parameter name="p"/></neg>')), "itself"),
        ('<!DOCTYPE a [<!ENTITY x "0.1">]>' + tree(probability=numbers("&x;")), "line 1: a DOCTYPE"),
        ('<!DOCTYPE a SYSTEM "a.dtd">' + tree(probability=numbers("0.&x;1")), "line 1: a DOCTYPE"),
        (tree()[:-5], "line 4: this is not valid XML"),
        ("<html/>", "opsa-mef"),
    ],
    ids=lambda each: each[:30],
)
def test_what_is_not_read_is_refused_by_name_and_line(load, text, named):
    with pytest.raises(InputError, match=f"model.xml: .*{named}"):
        load(text)


GALILEO = """toplevel "System"; // the top
"System" or "Vote" power;
"Vote" 2of3 "A" "B" "C";
"A" lambda=0.01 dorm=0.5; "B" lambda = 1e-2; /* the
same */ "C" lambda=0.01 repair=0;
power prob=0.1;
"""


def test_a_static_galileo_tree(load):
    system, up = load(GALILEO, "dft"), math.exp(-0.1)
    assert system.evaluate("reliability", t=10) == pytest.approx(0.9 * (3 * up**2 - 2 * up**3), rel=1e-12)
    assert load(GALILEO, "dft", top="Vote").evaluate("mttf") == pytest.approx(500 / 6, rel=1e-10)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("2of3", "wsp", 'line 3: "wsp"'),
        ("2of3", "2of4", "line 3"),
        ("repair=0", "phases=2", 'line 5: the attribute "phases=2"'),
        ("prob=0.1", "prob=2", "line 6"),
        ("prob=0.1;", "prob=0.1", "line 6"),
        ("power;", "powr;", 'line 2: unknown event or gate "powr"'),
        ("*/", "", "line 4"),
    ],
)
def test_a_dynamic_or_faulty_galileo_tree_is_refused(load, old, new, named):
    with pytest.raises(InputError, match=named):
        load(GALILEO.replace(old, new), "dft")


@pytest.fixture
def plant():
    return relmodels.block_diagram(
        {"the plant": {"series": [{"min_operating": 2, "of": ["P 1", "P 2", "P 3"]}, {"parallel": ["V.1", "V.2"]}]}},
        dict.fromkeys(["P 1", "P 2", "P 3"], "pump") | dict.fromkeys(["V.1", "V.2"], "valve"),
        classes={
            "pump": {"kind": "repairable", "failure_rate": 0.01, "repair_rate": 0.1},
            "valve": {"kind": "life", "lifetime": {"dist": "weibull", "shape": 2, "scale": 3e4}},
        },
        common_cause={
            "pumps": {"members": ["P 1", "P 2", "P 3"], "model": "mgl", "counts": [20, 2, 1]},
            "valves": {"members": ["V.1", "V.2"], "factors": [0.1]},
        },
    )


def test_an_export_has_the_given_values(plant, tmp_path):
    given = {"pump.failure_rate": 0.003}
    relmodels.export(plant, tmp_path / "plant.xml", parameters=given)
    wanted = plant.evaluate("top_probability", t=8760, parameters=given)
    assert relmodels.load(tmp_path / "plant.xml").evaluate("top_probability", t=8760) == pytest.approx(
        wanted, rel=1e-12
    )


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
def test_scram_reads_an_export(plant, tmp_path):
    relmodels.export(plant, tmp_path / "plant.xml")
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", tmp_path / "plant.xml"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    top = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])
    assert top == pytest.approx(plant.evaluate("top_probability", t=8760), rel=1e-5)
