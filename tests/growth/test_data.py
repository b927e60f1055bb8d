import numpy as np
import pandas as pd
import pytest

from relkit import InputError
from relkit.growth import FailureData


def test_times_keep_ties_a_zero_and_the_tail():
    data = FailureData.from_times(pd.Series([0, 2, 2, 5], index=[9, 8, 7, 6]), end=8)
    assert (data.failures, data.end, len(data)) == (4, 8, 4)
    assert data.cumulative.tolist() == [1, 2, 3, 4]
    assert data.count_at([0, 1.9, 2, 100]).tolist() == [1, 1, 3, 4]


def test_head_ends_at_its_last_point():
    head = FailureData.from_counts([1, 3, 7], [5, 0, 2]).head(2)
    assert (head.end, head.failures) == (3, 5)
    with pytest.raises(InputError, match="from 1 to 2"):
        head.head(3)


def test_the_callers_array_is_neither_shared_nor_frozen():
    times = np.array([1.0, 2.0])
    data = FailureData.from_times(times)
    times[0] = 9
    assert data.times[0] == 1


@pytest.mark.parametrize("kind", ["times", "counts"])
def test_grouping_loses_no_failure(kind):
    times = np.sort(np.random.default_rng(0).exponential(size=5000)).round(2)
    counts = FailureData.from_counts(np.arange(1, 5001), np.arange(5000) % 3)
    data = FailureData.from_times(times, 20) if kind == "times" else counts
    grouped = data.grouped(40)
    assert len(grouped) <= 40
    assert grouped.end == data.end
    assert grouped.cumulative.tolist() == data.count_at(grouped.times).tolist()


@pytest.mark.parametrize(
    ("times", "end", "message"),
    [
        ([40, 20, 9], None, "row 2: failure time 20 is before"),
        ([1, -2], None, "row 2: failure time -2 is negative"),
        ([1, None], None, "row 2: .* missing"),
        (["soon"], None, "must be a number"),
        (pd.to_datetime(["2020-01-01"]), None, "time since the start"),
        ([[1, 2], [3, 4]], None, "single column"),
        ([1, 5], 4, "ends at 4, before the last failure at 5"),
        ([], None, "no time was observed"),
    ],
)
def test_bad_times_are_named(times, end, message):
    with pytest.raises(InputError, match=message):
        FailureData.from_times(times, end)


@pytest.mark.parametrize(
    ("ends", "counts", "message"),
    [
        ([1, 2], [1], "2 interval ends but 1 counts"),
        ([1, 2], [1, 0.5], "row 2: count 0.5 is not a whole number"),
        ([1, 1], [1, 1], "row 2: interval end 1"),
        ([0, 1], [1, 1], "row 1: interval end 0"),
        ([1, 2], [1, 1e19], "limit"),
        ([], [], "no intervals"),
    ],
)
def test_bad_counts_are_named(ends, counts, message):
    with pytest.raises(InputError, match=message):
        FailureData.from_counts(ends, counts)


def test_a_head_needs_some_observed_time():
    with pytest.raises(InputError, match="no time was observed by point 2"):
        FailureData.from_times([0, 0, 3]).head(2)


@pytest.mark.parametrize("t", [np.nan, -1, "soon", np.datetime64("2020-01-01")])
def test_there_is_no_count_at_what_is_no_time(t):
    with pytest.raises(InputError, match="a time must be"):
        FailureData.from_times([1, 2]).count_at(t)
