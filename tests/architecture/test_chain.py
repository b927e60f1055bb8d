import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lu_factor, lu_solve

from relkit import InputError
from relkit.architecture import Architecture, parse_transfers, posterior_failure, rounding_range


def chain_of(*rows):
    return Architecture.from_counts(pd.DataFrame(rows, columns=["source", "target", "count"]))


def random_chain(seed, size=6):
    rng = np.random.default_rng(seed)
    names = ["main", *(f"c{i}" for i in range(1, size)), "End"]
    rows = [(names[i], names[i + 1], 1) for i in range(size)]
    rows += [(names[rng.integers(size)], names[rng.integers(size + 1)], rng.integers(1, 9)) for _ in range(2 * size)]
    return chain_of(*rows), pd.Series(rng.uniform(0.7, 0.999, size), names[:-1])


LOOP = [("main", "work", 3), ("work", "main", 3), ("main", "End", 1)]


def test_a_loop_has_its_closed_form():
    chain, r = chain_of(*LOOP), {"work": 0.9, "main": 0.99}
    assert chain.visits().to_dict() == pytest.approx({"main": 4, "work": 3})
    assert chain.composite(r) == pytest.approx(0.99 * 0.25 / (1 - 0.75 * 0.99 * 0.9))
    assert chain.hierarchical(r) == pytest.approx(0.99**4 * 0.9**3)


def test_a_solved_chain_can_go_to_another_process():
    chain, r = random_chain(0)
    before = chain.composite(r)
    assert pickle.loads(pickle.dumps(chain)).composite(r) == before


def test_second_order_uses_the_variance_of_a_geometric_count():
    chain, r = chain_of(*LOOP), {"work": 0.99, "main": 0.98}
    variance = 0.75 / 0.25**2 * np.log(0.99 * 0.98) ** 2
    assert chain.hierarchical(r, order=2) == pytest.approx(chain.hierarchical(r) * (1 + variance / 2))


def test_the_chain_agrees_with_simulated_walks():
    chain, r = random_chain(1)
    steps = chain.edges().pivot(index="source", columns="target", values="probability")
    thresholds = steps.reindex(index=r.index, columns=[*r.index, "End"]).fillna(0).cumsum(axis=1).to_numpy()
    rng, walks = np.random.default_rng(0), 40_000
    state, visits = np.zeros(walks, int), np.zeros((walks, len(r)))
    while (running := np.flatnonzero(state < len(r))).size:
        visits[running, state[running]] += 1
        state[running] = (rng.random((running.size, 1)) > thresholds[state[running]]).sum(axis=1)
    survived = (r.to_numpy() ** visits).prod(axis=1)
    assert (abs(chain.visits()[r.index] - visits.mean(axis=0)) < 4 * visits.std(axis=0) / walks**0.5).all()
    assert abs(chain.composite(r) - survived.mean()) < 4 * survived.std() / walks**0.5


@given(st.integers(0, 10**6))
def test_sensitivity_is_the_derivative_and_hierarchical_a_lower_bound(seed):
    chain, r = random_chain(seed)
    step = 1e-6 * (r.index == "c2")
    slope = (chain.composite(r + step) - chain.composite(r - step)) / 2e-6
    assert chain.sensitivity(r)["c2"] == pytest.approx(slope, rel=1e-5, abs=1e-9)
    assert chain.hierarchical(r) <= chain.composite(r) + 1e-12  # Jensen's inequality


def test_tiny_failure_probabilities_keep_their_digits():
    chain, q = chain_of(*LOOP), {"main": 1e-13, "work": 2e-13}
    main, work = (1 - Fraction(value) for value in q.values())
    exact = float(1 - main / 4 / (1 - 3 * main * work / 4))
    assert chain.composite_failure(q) == pytest.approx(exact, rel=1e-10, abs=0)
    assert chain.hierarchical_failure(q) == pytest.approx(exact, rel=1e-10, abs=0)


def test_a_component_that_always_fails_or_is_never_reached():
    chain = chain_of(*LOOP, ("unused", "End", 1))
    assert chain.composite({"main": 1, "work": 0, "unused": 0}) == pytest.approx(0.25)
    assert chain.hierarchical({"main": 1, "work": 1, "unused": 0}, order=2) == 1
    assert chain.sensitivity({"main": 1, "work": 0, "unused": 0})["work"] == pytest.approx(0.75 * 0.25)


def large_edges(shape, size, rng):
    nodes = np.arange(size)
    hubs, parents = rng.integers(0, 3, size), np.maximum(nodes - rng.integers(1, 4, size), 0)
    stiff = np.repeat([1e4, 1e4, 1], size)
    sources, targets, counts = {
        "mixed": (np.tile(nodes, 3), np.r_[(nodes + 1) % size, rng.integers(0, size, size), hubs], 1),
        "pipeline": (np.tile(nodes, 2), np.r_[(nodes + 1) % size, parents], np.repeat([3, 1], size)),
        "tree": (np.r_[nodes, nodes // 3], np.r_[nodes // 3, nodes], 1),
        "modules": (np.tile(nodes, 3), np.r_[*(nodes // 40 * 40 + rng.integers(0, 40, (2, size))), hubs], stiff),
        "deep": (np.r_[nodes, parents, nodes], np.r_[parents, nodes, hubs], np.repeat([1e4, 1e4, 0.01], size)),
    }[shape]
    weights = counts * rng.integers(1, 5, len(sources))
    return pd.DataFrame({"source": np.r_[sources, 0], "target": np.r_[targets, size], "count": np.r_[weights, 500]})


@pytest.mark.parametrize("shape", ["mixed", "pipeline", "tree", "modules", "deep"])
def test_large_chains_agree_with_a_dense_solve(shape):
    size, rng = 1200, np.random.default_rng(0)
    edges, r = large_edges(shape, size, rng), 1 - rng.random(size) * 1e-4
    chain, dense = Architecture.from_counts(edges, 0, size), np.zeros((size, size + 1))
    np.add.at(dense, (edges.source, edges.target), edges["count"])
    dense /= dense.sum(axis=1, keepdims=True)
    start, failing = np.eye(size)[0], lu_factor(np.eye(size) - r[:, None] * dense[:, :-1])
    visits = np.linalg.solve(np.eye(size) - dense[:, :-1].T, start)
    arrivals, success = lu_solve(failing, start, trans=1), lu_solve(failing, r * dense[:, -1])
    assert chain.visits().sort_index().to_numpy() == pytest.approx(visits, rel=1e-7)
    assert chain.composite(pd.Series(r)) == pytest.approx(success[0], rel=1e-8)
    assert chain.sensitivity(pd.Series(r)).sort_index().to_numpy() == pytest.approx(arrivals * success / r, rel=1e-7)
    assert chain.composite_failure(pd.Series(1e-18, range(size))) == pytest.approx(1e-18 * visits.sum(), 1e-7, 0)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*LOOP, ("main", "trap", 1), ("trap", "trap", 1)], "no run can end from component 'trap'"),
        ([*LOOP, ("main", "leaf", 1)], "no run can end from component 'leaf'"),
        ([*LOOP, ("main", "work", -1)], "'main' to 'work'.*not -1"),
        ([*LOOP, ("End", "main", 1)], "end state 'End' has an edge to 'main'"),
        ([("mian", "End", 1)], "nearest is 'mian'"),
        ([("main", "main", 1)], "no edge leads to the end state"),
    ],
)
def test_bad_edges_are_refused_by_name(rows, message):
    with pytest.raises(InputError, match=message):
        chain_of(*rows)


@pytest.mark.parametrize(
    ("r", "message"), [({"main": 1}, "no reliability for.*'work'"), ({"main": 1, "work": 99}, "'work'")]
)
def test_bad_reliabilities_are_refused_by_name(r, message):
    with pytest.raises(InputError, match=message):
        chain_of(*LOOP).composite(r)


def matrix_with(row):
    return pd.DataFrame([row, [1, 0, 0]], index=["a", "b"], columns=["a", "b", "End"])


def test_a_rounded_row_is_rescaled_with_a_note_unless_asked_not_to():
    rescaled = Architecture.from_matrix(matrix_with([0.333, 0.333, 0.333]), "a")
    assert "'a'" in rescaled.notes[0]
    assert rescaled.composite({"a": 1, "b": 1}) == 1
    as_printed = Architecture.from_matrix(matrix_with([0.333, 0.333, 0.333]), "a", rescale=False)
    assert as_printed.composite({"a": 1, "b": 1}) == pytest.approx(0.333 / 0.334)
    assert Architecture.from_matrix(matrix_with([0, 0.06, 0.94]), "a").notes == []


@pytest.mark.parametrize("row", [[0, 0.5, 0.4], [0, 1, 1], [0.3331, 0.3331, 0.3331]])
def test_a_row_that_misses_by_more_is_refused(row):
    with pytest.raises(InputError, match="row of component 'a' sums to"):
        Architecture.from_matrix(matrix_with(row), "a")


def test_the_posterior_of_one_component_is_its_beta():
    draws = posterior_failure(chain_of(("main", "End", 99)), pd.Series(dtype=int), pd.Series({"main": 99}), draws=400)
    assert (draws.composite > 0).all()
    assert draws.composite.mean() == pytest.approx(0.5 / 100, rel=0.25)


def test_rounding_range_finds_the_corners():
    assert rounding_range(lambda x: x[0] / x[1], np.array([1.0, 4]), np.array([2.0, 5])) == (0.2, 0.5)


def as_printed(*rows):
    return Architecture.from_matrix(pd.DataFrame(rows, ["a", "b"], ["a", "b", "End"]), "a", rescale=False)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([0.5, 0.49, 0.02], "rows of 'b' sum to more than 1.*make 2 end for each that starts"),
        ([0.5, 0.5, 0.01], "multiply without end"),
        ([0.5, 0.50005, 0.00001], "multiply without end"),
        ([0, 1, 0.01], "multiply without end"),
    ],
)
def test_rows_that_multiply_the_runs_are_refused(row, message):
    with pytest.raises(InputError, match=message):
        as_printed([0, 1, 0], row)


def test_a_slight_surplus_is_refused_only_where_it_gives_the_impossible():
    chain = as_printed([0, 1, 0], [0.334, 0.334, 0.333])
    assert chain.composite({"a": 1, "b": 0.9}) == pytest.approx(0.9 * 0.333 / (1 - 0.9 * 0.668))
    for call, values in [(chain.composite, [1, 1]), (chain.sensitivity, [1, 1]), (chain.composite_failure, [1e-3, 0])]:
        with pytest.raises(InputError, match="create runs, which lift the reliability to 1"):
            call(dict(zip("ab", values, strict=True)))


@pytest.mark.parametrize("text", ["main ->[0.1] b -> End, main -> End", "main -> a ->[0.1] b -> End, a -> End"])
def test_a_second_order_that_beats_the_safest_path_gives_way_to_the_exact_value(text):
    chain, r = Architecture.from_counts(parse_transfers(text)), pd.Series({"main": 0.9, "a": 0.5, "b": 0.01})
    exact, rough = 0.9 * (0.5 if "a" in chain.components else 1) * (0.9 + 0.1 * 0.01), r.replace(0.01, 0.1)
    expansion = chain.hierarchical(rough) * (1 + 0.09 * np.log(0.1) ** 2 / 2)
    assert chain.hierarchical(rough, order=2) == pytest.approx(expansion)
    with pytest.warns(RuntimeWarning, match="breaks down"):
        assert chain.hierarchical(r, order=2) == pytest.approx(exact)
    with pytest.warns(RuntimeWarning, match="breaks down"):
        assert chain.hierarchical_failure(1 - r, order=2) == pytest.approx(1 - exact)


@pytest.mark.filterwarnings("error")
def test_second_order_is_exact_on_a_single_path():
    chain = chain_of(("main", "a", 1), ("a", "End", 1))
    assert chain.hierarchical({"main": 0.3, "a": 1e-30}, order=2) == pytest.approx(3e-31, rel=1e-12, abs=0)


@pytest.mark.parametrize("exit_count", [1e-16, 1e-20, 1e-310])
def test_a_loop_whose_exit_is_lost_in_rounding_is_refused(exit_count):
    chain = chain_of(*LOOP[:2], ("main", "End", exit_count))
    with pytest.raises(InputError, match="too long to compute"):
        chain.visits()


def test_counts_that_overflow_are_refused():
    with pytest.raises(InputError, match="too large to add up"):
        chain_of(("main", "main", 1e308), ("main", "End", 1e308))


RARE = "main ->[0.01] b -> End, main -> End"
EXECUTIONS = {"main": 10**7, "b": 10**5}


@pytest.mark.parametrize(
    "build",
    [
        lambda: Architecture.from_counts(parse_transfers(RARE)),
        lambda: Architecture.from_counts(Architecture.from_counts(parse_transfers(RARE)).edges()),
        lambda: Architecture.from_matrix(pd.DataFrame({"b": [0.01, 0], "End": [0.99, 1]}, ["main", "b"]), "main"),
        lambda: chain_of(("main", "b", 0.01), ("main", "End", 0.989), ("b", "End", 70)),
    ],
)
def test_the_posterior_holds_given_probabilities_fixed(build):
    draws = posterior_failure(build(), {"b": 50_000}, EXECUTIONS, draws=10)
    assert draws["composite"].to_numpy() == pytest.approx(0.005, rel=0.02)


def test_the_posterior_draws_counts_and_keeps_lost_runs():
    counted = chain_of(("main", "b", 1), ("main", "End", 99), ("b", "End", 1))
    assert posterior_failure(counted, {"b": 50_000}, EXECUTIONS, draws=20)["composite"].std() > 0.002
    leaky = posterior_failure(as_printed([0, 1, 0], [0, 0, 0.99]), {}, {"a": 1e9, "b": 1e9}, draws=3)
    assert leaky["composite"].to_numpy() == pytest.approx(0.01, rel=1e-4)


def test_the_posterior_refuses_what_it_cannot_place():
    with pytest.raises(InputError, match="'wrok' is not a component; the nearest is 'work'"):
        posterior_failure(chain_of(*LOOP), {"wrok": 1}, {"main": 4, "work": 3})
    with pytest.raises(InputError, match="neither counts nor probabilities"):
        posterior_failure(chain_of(("main", "main", 0.1), ("main", "End", 0.2)), {}, {"main": 4})


def test_rounding_range_refuses_a_peak_inside_the_box():
    with pytest.raises(InputError, match="not monotone"):
        rounding_range(lambda x: -(x[0] ** 2), [-1], [1])
