import numpy as np
import pandas as pd
import pytest

from relkit import InputError, metrics
from relkit.architecture import Architecture
from relkit.papers.jedit import Replication, graphs, prediction, verdicts
from relkit.papers.jedit.printed import Paper
from relkit.papers.jedit.run import Run, forced_cells
from relkit.study import Study

PAPER = Paper.read()
R = PAPER.reliabilities("4.3")
BY_RFC = metrics.Reading({"rfc": 222})


@pytest.fixture(scope="module")
def verdict():
    """The verdict that a judging function gives a claim."""
    claims = Study("jedit", {}).read_claims("jedit/claims_2.csv")
    for claim in claims.ids():
        claims.not_checkable(claim, "Not judged.")

    def of(claim, judge, *arguments):
        judge(claims, *arguments)
        return next(record["verdict"] for record in claims.records() if record["id"] == claim)

    return of


@pytest.mark.parametrize("version", ["4.0", "4.3"])
def test_the_graphs_behind_the_verdicts_and_the_default_agree_with_the_paper(version):
    for chain in [*graphs.agreeing(version, PAPER.reliabilities(version)).values(), graphs.measured(version)]:
        edges = chain.edges()
        after = {source: set(edges["target"][edges["source"] == source]) for source in ("msg", "browser")}
        assert chain.start == "msg"
        assert after["msg"] >= {"buffer", "gui", "textarea"}
        assert after["browser"] == {"util"}
        assert edges["source"][edges["target"] == "C"].tolist() == ["core"]
        assert set(edges["count"]) == {1}


@pytest.mark.parametrize(
    ("graph", "percent"),
    [(("shared", "equal", False), 21.931), (("only", "equal", True), 84.003), (("only", "references", False), 95.552)],
)
def test_the_dependencies_alone_can_still_be_chosen(graph, percent):
    run = Run(dict(zip(("ending", "split", "printed_msg_edges"), graph, strict=True)), fetched=False)
    assert 100 * run.chain("4.3").composite(R) == pytest.approx(percent, abs=5e-4)
    assert not run.agrees_with_paper


def test_the_ceiling_is_reached_and_no_random_agreeing_graph_passes_it():
    rng, ceiling = np.random.default_rng(0), graphs.ceilings(R).max()
    assert graphs.best_case(R).composite(R) == pytest.approx(ceiling) == pytest.approx(0.93095, abs=5e-6)
    best = graphs.best_case(R).edges()[["source", "target"]]
    for _ in range(25):  # a few transfers away from the best graph, where a wrong bound would show first
        more = pd.DataFrame({"source": ["msg", rng.choice(R.index.drop("browser"))], "target": rng.choice(R.index, 2)})
        edges = pd.concat([best, more]).drop_duplicates().assign(count=1)
        assert Architecture.from_counts(edges, "msg", "C").composite(R) <= ceiling + 1e-12


def test_the_ceiling_refutes_only_a_value_above_it(verdict):
    assert verdict("system_4.3", verdicts.judge_ceiling, 94.2) == "differs"
    assert verdict("system_4.3", verdicts.judge_ceiling, 94.222) == "not_checkable"


@pytest.mark.parametrize(("before", "after", "expected"), [(0.99, 0.9, "reproduced"), (0.9, 0.99, "differs")])
def test_a_clear_change_is_decided_on_all_the_graphs(before, after, expected, verdict):
    old, new = (graphs.agreeing(version, PAPER.reliabilities(version)) for version in ("4.0", "4.1"))
    before, after = pd.Series(before, R.index), pd.Series(after, R.index)
    dips = pd.Series({name: new[name].composite(after) < old[name].composite(before) for name in old})
    assert verdict("dip", verdicts.judge_on_graphs, "dip", dips) == expected


@pytest.mark.parametrize(
    ("claim", "true_of", "false_of"),
    [
        ("near_growth_models", {"core": 0.97}, {"core": 0.8}),
        ("critical_modules", {"core": 0.9, "msg": 0.9}, {"syntax": 0.9, "gui": 0.9}),
        ("syntax_minor", {"syntax": 1.0}, {"syntax": 0.9}),
    ],
)
def test_a_conclusion_about_the_graph_passes_where_true_and_fails_where_false(claim, true_of, false_of, verdict):
    run, path = Run({}, fetched=False), ["msg", *R.index.drop("msg"), "C"]
    pipeline = Architecture.from_counts({"source": path[:-1], "target": path[1:], "count": 1}, "msg", "C")
    for weak, expected in [(true_of, "reproduced"), (false_of, "differs")]:
        r = pd.Series(dict.fromkeys(R.index, 0.9999) | weak)  # in a pipeline the weakest module is the most critical
        run.by_graph = pd.DataFrame(100 * pipeline.composite(r), ["pipeline"], PAPER.table_5.columns)
        run.ranks = graphs.criticality_ranks({"pipeline": pipeline}, r)
        assert verdict(claim, verdicts.judge_system, run) == expected


def test_graphs_that_disagree_leave_a_claim_undecided(verdict):
    assert verdict("dip", verdicts.judge_on_graphs, "dip", pd.Series({"a": True, "b": False})) == "not_checkable"


def test_ranks_find_the_modules_that_runs_visit_most():
    def chain(looping):
        edges = {"source": ["msg", "core", "core", looping], "target": ["core", looping, "C", "core"]}
        return Architecture.from_counts(edges | {"count": [1, 5, 1, 1]}, "msg", "C")

    ranks = graphs.criticality_ranks({"with": chain("syntax"), "without": chain("gui")}, R)
    assert ranks["syntax"].tolist() == [2, 4]
    assert ranks["core"].tolist() == [1, 1]


def test_forced_cells_refute_only_a_table_that_the_equations_cannot_give(verdict):
    before = pd.DataFrame({"class": list("abcd"), "module": ["clean", "clean", "buggy", "grown"], "bug": [0, 0, 1, 0]})
    now = pd.concat([before, before.tail(1).assign(**{"class": "e"})], ignore_index=True)
    classes = pd.concat([before.assign(version="1"), now.assign(version="2")], ignore_index=True).assign(rfc=300)
    table, versions = metrics.module_reliabilities(classes, BY_RFC), prediction.by_version(classes)
    assert forced_cells(versions, table).to_dict() == {("clean", "2"): 100}
    for printed, expected in [(table, "reproduced"), (table - 5, "differs"), (table.clip(lower=60), "not_checkable")]:
        gaps = (table - printed).stack().abs()
        assert verdict("table5", verdicts.judge_table_5, gaps, forced_cells(versions, printed)) == expected


@pytest.mark.parametrize(
    ("medians", "expected"),
    [([[1, 2, 3], [2, 3, 5]], "reproduced"), ([[1, 2, 3], [1, 4, 3]], "not_checkable"), ([[3, 2, 1]], "differs")],
)
def test_a_rise_is_decided_only_if_the_readings_agree(medians, expected, verdict):
    by_reading = {f"reading {number}": pd.DataFrame([row]) for number, row in enumerate(medians)}
    assert verdict("rising_distribution", verdicts.judge_rise, by_reading, PAPER.table_5) == expected


def test_the_test_that_modules_differ_has_power_and_size():
    rng, groups = np.random.default_rng(0), pd.Series(np.arange(200) % 10)

    def rejections(effect, trials):
        samples = rng.poisson(3 + effect * groups, (trials, len(groups)))
        return np.mean([verdicts.kruskal_wallis(pd.Series(sample), groups) < 0.05 for sample in samples])

    assert rejections(0, 100) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 100)
    assert rejections(0.5, 10) == 1


def simulated_project(cause):
    """Two releases of 40 modules whose bugs follow one column. Only the second release has any `luck`."""
    rng = np.random.default_rng(0)
    module = np.arange(200) // 5
    columns = {name: rng.integers(1, 100, 40)[module] for name in ("loc", "rfc", "luck")}
    release = pd.DataFrame({"class": [f"c{n}" for n in range(200)], "module": module.astype(str)} | columns)
    first = release.assign(version="1", bug=rng.poisson(release[cause] / 20 if cause != "luck" else np.ones(200)))
    second = release.assign(version="2", bug=rng.poisson(release[cause] / 20))
    return {"simulated": pd.concat([first, second], ignore_index=True).drop(columns="luck")}


@pytest.mark.parametrize(
    ("cause", "winners"), [("loc", {"size", "least squares"}), ("rfc", {"least squares"}), ("luck", set())]
)
def test_the_contest_finds_a_true_guide_and_never_sees_the_bugs_that_it_foretells(cause, winners):
    same_version = metrics.Reading({"rfc": 222}, bugs_from="same")
    regressions = {"least squares": lambda x, y: np.linalg.lstsq(x, y)[0]}
    scores = prediction.contest(simulated_project(cause), same_version, regressions).loc["bugs"].iloc[0]
    strong = set(scores.index[scores > 3 / np.sqrt(39)])  # three standard errors of a chance correlation
    assert strong & {"size", "least squares"} == winners
    assert (prediction.PAST in strong) == bool(strong) == (cause != "luck")


def test_no_bug_of_the_foretold_release_reaches_a_guide(monkeypatch):
    classes = simulated_project("rfc")["simulated"]
    changed = classes.assign(bug=classes["bug"].mask(classes["version"] == "2", classes["loc"]))
    guides = []
    monkeypatch.setattr(prediction, "rank_correlation", lambda risks, bugs: guides.append(risks) or risks[:, 0])
    for table in (classes, changed):
        prediction.contest({"": table}, metrics.Reading({"rfc": 50}, bugs_from="same"), {"each": lambda x, y: x.T @ y})
    np.testing.assert_array_equal(guides[:2], guides[2:])


def test_an_unknown_exhibit_is_refused():
    with pytest.raises(InputError, match="table_3"):
        Replication(Study("jedit", {}), fetched=False).show("table_6")
