import numpy as np
import pandas as pd
import pytest

from relkit import InputError, catalogue
from relkit.files import DATA
from relkit.readers.folder import read_folder

WEEKS = "week,failures\n1,9\n2,4\n3,5\n4,2\n5,0\n6,1\n"


def test_the_bundled_series_read_as_any_other_folder():
    table, corpus = read_folder(DATA / "srgm" / "series")
    assert len(table) == 27
    for name, data in corpus.items():
        known = catalogue.load(name.removesuffix(".csv"))
        assert np.array_equal(data.times, known.times)
        assert np.array_equal(data.counts, known.counts)


def test_subfolders_are_groups_and_clutter_is_passed_over(tmp_path):
    for name in ["a.csv", "beta/a.csv", "beta/old/b.CSV", "README.txt", "notes.md", ".git/x.csv", "~$a.xlsx"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(WEEKS)
    table, corpus = read_folder(tmp_path)
    assert table["group"].to_dict() == {"a.csv": "your series", "beta/a.csv": "beta", "beta/old/b.CSV": "beta"}
    assert corpus["a.csv"].failures == 21


def test_each_sheet_of_a_workbook_is_a_series(tmp_path):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for title, size in {"one": 6, "two": 8}.items():
            pd.DataFrame({"FT": np.arange(1, size + 1) ** 2}).to_excel(book, sheet_name=title, index=False)
    assert read_folder(tmp_path)[0]["failures"].to_dict() == {"all.xlsx: one": 6, "all.xlsx: two": 8}


def test_an_ambiguous_file_names_the_parameter_that_settles_it(tmp_path):
    (tmp_path / "bare.txt").write_text("1\n2\n4\n7\n9\n15\n")
    with pytest.raises(InputError, match=r"bare\.txt.*series_form"):
        read_folder(tmp_path)
    assert read_folder(tmp_path, "gaps")[1]["bare.txt"].end == 38


@pytest.mark.parametrize(
    ("text", "message"),
    [(WEEKS.replace("3,5", "3,-5"), r"x\.csv.*row 4"), (WEEKS[:-4], r"x\.csv.*5 distinct"), (None, "no failure log")],
)
def test_bad_input_is_named(tmp_path, text, message):
    if text:
        (tmp_path / "x.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_folder(tmp_path)
