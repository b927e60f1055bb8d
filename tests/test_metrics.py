import numpy as np
import pandas as pd
import pytest

from relkit import InputError, metrics
from relkit.papers.jedit.classes import promise, read_classes

RFC = {"rfc": 10}


def classes(*rows):
    return pd.DataFrame(rows, columns=["version", "class", "rfc", "bug"]).assign(module="m")


HISTORY = classes(
    ("1", "old.Buggy", 5, 2),
    ("1", "old.Big", 50, 0),
    ("2", "new.Buggy", 5, 0),
    ("2", "old.Big", 50, 1),
    ("2", "old.AtLimit", 10, 0),
    ("2", "old.Fresh", 20, 0),
)


@pytest.mark.parametrize(
    ("choices", "prone"),
    [
        ({}, {"new.Buggy", "old.Fresh"}),
        ({"match_by": "full"}, {"old.Fresh"}),
        ({"strict_thresholds": False}, {"new.Buggy", "old.AtLimit", "old.Fresh"}),
        ({"thresholds_for": "all"}, {"new.Buggy", "old.Big", "old.Fresh"}),
        ({"thresholds_for": "none"}, {"new.Buggy"}),
        ({"bugs_from": "same"}, {"old.Big", "old.Fresh"}),
    ],
)
def test_which_classes_are_defect_prone(choices, prone):
    previous, current = (table for _, table in HISTORY.groupby("version"))
    flags = metrics.defect_prone(current, previous, metrics.Reading(RFC, **choices))
    assert set(current["class"][flags["rfc"]]) == prone


def test_influence_divides_by_the_whole_module():
    values, influence = metrics.influence([3, 1, 3, 3], [True, False, True, False])
    assert (values.tolist(), influence.tolist()) == ([1, 3], [100, 50])


def test_a_module_is_its_parabola_at_the_mean():
    expected = np.polyval(np.polyfit([5, 10, 20, 50], [75, 100, 75, 100], 2), 85 / 4)
    assert metrics.module_reliabilities(HISTORY, metrics.Reading(RFC)).to_dict() == {
        "2": {"m": pytest.approx(expected)}
    }


def test_a_value_above_100_is_kept_unless_capped():
    table = classes(("1", "a", 0, 0), ("1", "b", 1, 0), ("1", "c", 11, 0))
    table = table.assign(rfc=[0, 10, 11])
    with pytest.warns(RuntimeWarning, match="'m' a reliability below 0 or above 110"):
        assert metrics.module_reliabilities(table, metrics.Reading(RFC)).iloc[0, 0] > 110
    assert metrics.module_reliabilities(table, metrics.Reading(RFC, cap_influence=True)).iloc[0, 0] == 100


def test_dividing_by_the_value_gives_the_share_of_sound_classes():
    module = pd.DataFrame({"class": list("ABCDEFGH"), "module": "m", "rfc": [1, 1, 2, 2, 3, 3, 4, 4]})
    for bugs, papers, repaired in [(1, 75, 0), ([1, 0] * 4, 87.5, 50)]:
        both = pd.concat([module.assign(version=version, bug=bugs) for version in (1, 2)])
        reading = metrics.Reading({"rfc": 222})
        assert metrics.module_reliabilities(both, reading).iloc[0, 0] == pytest.approx(papers)
        assert metrics.module_reliabilities(both, reading, divide_by="value").iloc[0, 0] == pytest.approx(repaired)
    with pytest.raises(InputError, match="divide_by"):
        metrics.module_reliabilities(both, reading, divide_by="class")


def test_module_rules():
    names = pd.Series(["a.b.Top", "a.b.gui.bar.X", "a.b.io.Y", "a.bc.Z"])
    assert metrics.modules_of(names, {"a.b": "*", "a.b.io": "files"}).fillna("-").tolist() == [
        "core",
        "gui",
        "files",
        "-",
    ]
    assert metrics.modules_of(names[:3]).tolist() == ["core", "gui", "io"]


def test_representativeness_ignores_the_sign():
    table = pd.DataFrame({"a": [1, 2, 3], "b": [9, 5, 1], "c": [1, 3, 2]})
    assert metrics.representativeness(table, {"k": "abc"})["k"].to_dict() == pytest.approx(
        {"a": 0.75, "b": 0.75, "c": 0.5}
    )


def test_a_folder_is_read_in_version_order(tmp_path):
    (tmp_path / "1.10.csv").write_text("Class;RFC;Bugs\np.A;2,5;0\n")
    (tmp_path / "1.9.csv").write_text("class,rfc,bug\np.A,1,1\n")
    assert read_classes(tmp_path, RFC)[["version", "rfc"]].to_numpy().tolist() == [["1.9", 1], ["1.10", 2.5]]
    (tmp_path / "2.csv").write_text("class,rfc,bug\np.A,1,1\np.A,1,1\n")
    with pytest.raises(InputError, match=r"2\.csv, row 3.*twice"):
        read_classes(tmp_path, RFC)


def test_promise_tables_have_their_published_sizes():
    if (table := promise("jedit")) is None:
        pytest.skip("the PROMISE tables are not fetched")
    assert table.groupby("version").size().to_dict() == {"3.2": 272, "4.0": 306, "4.1": 312, "4.2": 367, "4.3": 492}


def test_a_metric_that_never_varies_represents_nothing():
    table = pd.DataFrame({"a": [1, 2, 3], "b": [9, 5, 1], "c": 0})
    assert metrics.representativeness(table, {"k": "abc"}).tolist() == pytest.approx([0.5, 0.5, 0])


@pytest.mark.parametrize("degree", [0, 1, 2, 3])
def test_modules_fitted_together_agree_with_one_polyfit_each(degree):
    rng, sizes = np.random.default_rng(0), [1, 2, 3, 4, 9, 40]
    table = pd.DataFrame({"module": np.repeat(sizes, sizes), "version": 1, "class": "c"})
    table = table.assign(rfc=rng.integers(0, 10, len(table)), bug=rng.integers(0, 2, len(table)))
    found = metrics.module_reliabilities(table, metrics.Reading(RFC, bugs_from="same", degree=degree))[1]
    for module, rows in table.groupby("module"):
        x, y = metrics.influence(rows["rfc"], rows["bug"])
        assert found[module] == pytest.approx(np.polyval(np.polyfit(x, y, min(degree, len(x) - 1)), rows["rfc"].mean()))


def test_a_negative_reliability_comes_with_a_warning():
    table = classes(("1", "a", 0, 0), ("1", "b", 1, 1), ("1", "c", 1000, 0))
    with pytest.warns(RuntimeWarning, match="'m' a reliability below 0"):
        metrics.module_reliabilities(table, metrics.Reading({"rfc": 5000}, bugs_from="same"))


def test_only_the_values_that_are_used_must_be_known():
    first, reading = HISTORY["version"] == "1", metrics.Reading(RFC)
    gaps = HISTORY.assign(rfc=HISTORY["rfc"].mask(first), bug=HISTORY["bug"].where(first))
    assert metrics.module_reliabilities(gaps, reading).equals(metrics.module_reliabilities(HISTORY, reading))
    with pytest.raises(InputError, match="column 'bug' must hold finite numbers"):
        metrics.module_reliabilities(gaps, metrics.Reading(RFC, bugs_from="same"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.Reading(bugs_from="prevous"), "bugs_from must be one of previous, same"),
        (lambda: metrics.Reading({"rfc": np.nan}), "threshold of 'rfc'"),
        (lambda: metrics.influence([1, 2], [5, 0]), "true or false"),
        (lambda: metrics.representativeness(HISTORY, {"k": ["rfc", pd.NA]}), "no column <NA>"),
        (lambda: metrics.representativeness(HISTORY, {"k": ["rfc", "rfc"]}), "none twice"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
