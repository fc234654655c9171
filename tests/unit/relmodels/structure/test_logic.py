"""Trees, block diagrams and networks against a list of all their states."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

import relmodels
from fuzzyrel import Interval, propagate
from relmodels import InputError
from relmodels.structure.bdd import building, sifting
from relmodels.structure.bdd.diagram import Diagram, run

TRUTH = {
    "and": all,
    "or": any,
    "not": lambda x: not x[0],
    "xor": lambda x: x[0] != x[1],
    "nand": lambda x: not all(x),
    "nor": lambda x: not any(x),
}


def random_tree(rng, kinds):
    names, gates = list("ABCDEFG"[: rng.randint(3, 7)]), {}
    for k in range(rng.randint(2, 7)):
        kind, pool = rng.choice(kinds), [*names, *gates]
        inputs = rng.sample(pool, {"not": 1, "xor": 2}.get(kind) or rng.randint(2, min(4, len(pool))))
        if gates and f"g{k - 1}" not in inputs:
            inputs[0] = f"g{k - 1}"
        gates[f"g{k}"] = {kind: rng.randint(1, len(inputs)), "of": inputs} if kind == "at_least" else {kind: inputs}
    return gates, {name: rng.choice([rng.random(), 10 ** -rng.uniform(1, 12), 1 - 1e-9]) for name in names}


def holds(gates, occurred):
    known = {}
    for name, gate in gates.items():
        kind = next(iter(gate))
        inputs = [known.get(each, each in occurred) for each in gate.get("of", gate[kind])]
        known[name] = sum(inputs) >= gate[kind] if kind == "at_least" else TRUTH[kind](inputs)
    return known[name]


def chance(states, q):
    exact = {name: Fraction(value) for name, value in q.items()}
    return sum(math.prod(v if name in state else 1 - v for name, v in exact.items()) for state in states)


def subsets(names):
    return [frozenset(each) for k in range(len(names) + 1) for each in itertools.combinations(names, k)]


def close(value):
    return pytest.approx(float(value), rel=1e-8, abs=0)


def test_sifting_finds_the_best_order_of_pairs_from_the_worst():
    order, pairs = [*"abcdefghijk", *"ABCDEFGHIJK"], 11
    steps = [(2 + k, 2 + pairs + k, 0) for k in range(pairs)]
    steps += [(24 + k, 1, 34 + k if k else 0) for k in range(pairs)]
    flat, _ = run(np.array(steps), len(order), 2**15)
    assert len(flat.rows) == 2 ** (pairs + 1)
    diagram = Diagram.of(*sifting.sifted(order, flat))
    assert diagram.n_nodes == 2 * pairs
    chances = dict(zip(order, np.linspace(0.1, 0.5, len(order)), strict=True))
    q = np.array([[chances[name]] for name in diagram.order])
    survives = math.prod(1 - chances[name] * chances[name.upper()] for name in order[:pairs])
    assert diagram.probability(q, 1 - q)[0] == close(1 - survives)


@pytest.mark.parametrize("seed", [*range(16), *(pytest.param(k, marks=pytest.mark.slow) for k in range(16, 400))])
def test_a_random_tree_agrees_with_exact_fractions(seed, monkeypatch):
    if seed % 4 > 1:
        monkeypatch.setattr(sifting, "_WORTHWHILE", range(3, 1000))
    gates, q = random_tree(random.Random(seed), ["and", "or", "at_least", *(TRUTH if seed % 2 else ())])
    tree = relmodels.fault_tree(gates, q, top=list(gates)[-1])
    q = {name: q[name] for name in tree.events}
    failed = {state for state in subsets(q) if holds(gates, state)}
    minimal = {state for state in failed if not any(other < state for other in failed)}
    top = chance(failed, q)
    assert tree.evaluate("top_probability") == close(top)
    assert tree.evaluate("availability") == close(1 - top)
    assert tree.count_cut_sets() == len(minimal)
    listed = tree.cut_sets(limit=1000)
    assert {frozenset(each) for each in listed} == minimal
    assert all(a.probability >= b.probability * (1 - 1e-9) for a, b in itertools.pairwise(listed))

    is_coherent = all(state | {name} in failed for state in failed for name in q)
    table, slopes = tree.importance(), tree.sensitivities("top_probability")
    for name in q if top else ():
        with_it, without = chance(failed, q | {name: 1}), chance(failed, q | {name: 0})
        row = table.loc[name]
        assert row.birnbaum == close(with_it - without)
        assert slopes[name] == close(with_it - without)
        assert row.criticality == close((top - without) / top)
        assert row.raw == close(with_it / top)
        assert row.rrw == (close(top / without) if without else math.inf)
        union = [state for state in failed if any(name in each and each <= state for each in minimal)]
        assert row.fussell_vesely == close(chance(union, q) / top) if is_coherent else math.isnan(row.fussell_vesely)


@pytest.mark.parametrize("order", ["ABCD", "DCBA"])
def test_importances_keep_their_digits_beside_a_likely_event(order):
    q = {"A": 0.1, "B": 1e-17, "C": 1e-14, "D": 1e-15}
    inputs = ["A", {"and": ["B", "C", "D"]}]
    tree = relmodels.fault_tree({"top": {"or": inputs[:: 1 if order[0] == "A" else -1]}}, {k: q[k] for k in order})
    assert tree.importance().loc["B", "birnbaum"] == close(9e-30)
    assert tree.importance().loc["A", "rrw"] == close(1e45)
    batch = tree.sensitivity("top_probability", wrt="B", C=np.geomspace(1e-14, 0.5, 70))
    np.testing.assert_allclose(batch, 0.9e-15 * np.geomspace(1e-14, 0.5, 70), rtol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_network_agrees_with_a_search_for_paths(seed):
    rng = random.Random(seed)
    pairs = [("s", "a"), ("a", "b"), ("b", "c"), ("c", "t"), *(rng.sample("sabct", 2) for _ in range(4))]
    links = [{"from": a, "to": b, "event": f"e{k}", "one_way": rng.random() < 0.4} for k, (a, b) in enumerate(pairs)]
    q = {name: rng.random() for name in [*(each["event"] for each in links), "b"]}

    def is_cut(state):
        reached = {"s"}
        for _, link in itertools.product(range(4), (each for each in links if each["event"] not in state)):
            ways = [(link["from"], link["to"]), (link["to"], link["from"])][: 1 if link["one_way"] else 2]
            reached |= {end for start, end in ways if start in reached and end not in state}
        return "t" not in reached

    found = relmodels.network(links, q, source="s", sink="t").evaluate("top_probability")
    assert found == close(chance(filter(is_cut, subsets(q)), q))


def test_a_block_diagram_counts_working_blocks_and_house_events_are_constant():
    blocks = {"all": {"series": [{"min_operating": 2, "of": list("ABCD")}, {"parallel": ["E", "spare_out"]}]}}
    events = dict.fromkeys("ABCDE", 0.1)
    vote = 4 * 0.1**3 * 0.9 + 0.1**4
    assert relmodels.block_diagram(blocks, events | {"spare_out": False}).evaluate("top_probability") == close(vote)
    out = relmodels.block_diagram(blocks, events | {"spare_out": True})
    assert out.evaluate("top_probability") == close(1 - 0.9 * (1 - vote))


def test_fuzzy_ends_of_a_tree_with_negation_are_not_at_all_low_and_all_high():
    tree = relmodels.fault_tree({"top": {"xor": ["A", "B"]}}, dict.fromkeys("AB", 0.5))
    found = propagate(tree, "top_probability", alpha=[0], A=Interval(0.1, 0.8), B=Interval(0.2, 0.9))
    assert (found.lower[0], found.upper[0]) == (close(0.26), close(0.82))


def test_a_used_structure_can_be_pickled():
    unit = {"kind": "tested", "failure_rate": 1e-4, "test_interval": 100}
    tree = relmodels.fault_tree({"top": {"and": ["A", "B"]}}, {"A": unit, "B": 0.5})
    before = tree.evaluate("pfd_avg", t=250), tree.importance(t=50)
    twin = pickle.loads(pickle.dumps(tree))  # noqa: S301
    assert twin.evaluate("pfd_avg", t=250) == before[0]
    assert twin.importance(t=50).equals(before[1])


def test_a_diagram_beyond_the_budget_is_refused(monkeypatch):
    monkeypatch.setattr(building, "_ROUNDS", ((4096, 5),))
    rng, names = random.Random(0), [f"e{k}" for k in range(60)]
    with pytest.raises(InputError, match="nodes"):
        relmodels.fault_tree(
            {"top": {"or": [{"and": rng.sample(names, 4)} for _ in range(200)]}}, dict.fromkeys(names, 0.1)
        )


@pytest.mark.parametrize(
    ("gates", "events", "named"),
    [
        ({"top": {"or": ["A", "pomp"]}}, {"A": 0.1, "pump": 0.1}, 'Did you mean "pump"'),
        ({"top": {"or": ["A", "g"]}, "g": {"and": ["top", "A"]}}, {"A": 0.1}, "depends on itself"),
        ({"a": {"or": ["A"]}, "b": {"or": ["A"]}}, {"A": 0.1}, '"a", "b"'),
        ({"top": {"or": ["A"]}}, {"A": 0.1, "B": 0.1}, 'nothing uses "B"'),
        ({"top": {"at_least": 2, "of": ["A", "A"]}}, {"A": 0.1}, '"A" twice'),
        ({"top": {"at_least": 3, "of": ["A", "B"]}}, {"A": 0.1, "B": 0.1}, "gates.top"),
        ({"top": {"xor": ["A", "B", "C"]}}, dict.fromkeys("ABC", 0.1), "xor of 3"),
        ({"top": {"series": ["A"]}}, {"A": 0.1}, '"series"'),
        ({"top": {"or": ["A"]}}, {"A": 1.5}, "events.A"),
        ({"top": {"or": ["A"]}}, {"A": "pump"}, 'class "pump"'),
        ({"top": {"or": ["A"]}}, {"A": {"kind": "life", "repair_rate": 1}}, '"repair_rate"'),
        ({"A": {"or": ["A"]}}, {"A": 0.1}, "both a gate and an event"),
    ],
)
def test_a_faulty_tree_is_refused_by_name(gates, events, named):
    with pytest.raises(InputError, match=named):
        relmodels.fault_tree(gates, events)
