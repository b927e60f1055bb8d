"""A measurement seen by component: who calls whom in each test, and whose fault each failure is."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from relkit.errors import InputError, nearest
from relkit.files import DATA
from relkit.program.measurement import FAILING, Measurement, read_measurement
from relkit.readers import Column, read_table
from relkit.readers.formats import listed

__all__ = ["SUBJECTS", "Program", "load_program"]

DRIVER, END = "(test)", "(end)"
SUBJECTS = ("cmark-gfm", "sqlparse")


class Program:
    """The tests that passed or failed, with files grouped into components by `patterns`.

    Attributes
    ----------
    tests : outcome, seconds, complete and failed, by name. Every matrix has a row for each.
    components, start : the labels, and the one in which each run starts and ends.
    component_of : the component of each file.
    pairs, calls : the callers and callees (positions in `components`) of calls between components, and their counts.
    calls_in, calls_out : the same counts by callee and by caller.
    visits, block_component : entries into each block, and the position of each block's component.
    blame : test, component and fault for the failures that were attributed.
    notes : what was missing or left over, as plain sentences.
    """

    def __init__(self, measured: Measurement, patterns: Iterable[tuple[str, str]] = ()) -> None:
        self.name, self.measured, self.notes = measured.name, measured, list[str]()
        ran = np.flatnonzero(measured.tests["outcome"].isin(["passed", *FAILING]))
        self.tests = measured.tests.iloc[ran].assign(failed=lambda tests: tests["outcome"] != "passed")
        calls, self.visits = measured.calls[ran], measured.visits[ran]
        if not (calls.nnz or self.visits.nnz):
            raise InputError(f"no test that passed or failed ran any code of {self.name}")
        files, block_files = measured.functions["file"].to_numpy(), measured.blocks["file"].to_numpy()
        self._group(sorted({*measured.lines.index, *files[1:], *block_files}), list(patterns))
        entries = files[measured.functions["name"] == measured.entry]
        self.start = self.component_of[entries[0]] if len(entries) else DRIVER
        self.components = pd.Index([self.start, *sorted(set(self.component_of) - {self.start})], name="component")
        size = len(self.components)
        position = pd.Series(self.components.get_indexer(self.component_of), self.component_of.index)
        function_component = np.append(0, position[files[1:]])
        arcs, self.block_component = function_component[measured.arcs], position[block_files].to_numpy()
        if not self.visits.nnz:
            self.notes.append("No coverage was measured, so each function that was called stands for one block.")
            self.visits = _summed(calls, measured.arcs[:, 1], len(files))[:, 1:]
            self.block_component = function_component[1:]
        self.block_entries = _summed(self.visits, self.block_component, size).toarray()
        seen = np.append(0, arcs[calls.sum(axis=0) > 0])
        if (uncalled := np.setdiff1d(np.flatnonzero(self.block_entries.any(axis=0)), seen)).size:
            names = listed(self.components[uncalled])
            self.notes.append(f"No calls were measured for {names}; a test that covers one is taken to call it once.")
            calls = sparse.hstack([calls, sparse.csr_array(np.minimum(self.block_entries[:, uncalled], 1))], "csr")
            arcs = np.vstack([arcs, np.column_stack([0 * uncalled, uncalled])])
        between = np.flatnonzero(arcs[:, 0] != arcs[:, 1])
        self.pairs, pair = np.unique(arcs[between], axis=0, return_inverse=True)
        self.calls = _summed(calls[:, between], pair.ravel(), len(self.pairs))
        self.calls_out, self.calls_in = (_summed(self.calls, side, size).toarray() for side in self.pairs.T)
        self.blame = pd.DataFrame(columns=["test", "component", "fault"])
        if partial := list(self.tests.index[~self.tests["complete"]]):
            self.notes.append(f"The trace or profile is incomplete for {listed(partial)}.")

    def transfers(self, runs: np.ndarray, *, returns: bool) -> pd.DataFrame:
        """Source, target and count over the tests that `runs` marks. A return is a call, mirrored."""
        labels, counts = np.append(self.components, END), runs.astype(int) @ self.calls
        edges = np.column_stack([self.pairs, counts])[counts > 0]
        edges = np.vstack([edges, edges[:, [1, 0, 2]] if returns else edges[:0], [0, -1, runs.sum()]])
        return pd.DataFrame({"source": labels[edges[:, 0]], "target": labels[edges[:, 1]], "count": edges[:, 2]})

    def arrivals(self, *, returns: bool) -> np.ndarray:
        """How often control enters each component from elsewhere, in each test."""
        return self.calls_in + returns * self.calls_out + (self.components == self.start)

    def attribute(self, table: pd.DataFrame, name: str = "the attribution table") -> None:
        """Set `blame` from rows of test, file (or component) and, if known, fault."""
        rows, passing, unknown = [], dict[str, None](), dict[str, None]()
        for row, test, file, fault in table.reindex(columns=["test", "file", "fault"], fill_value="").itertuples():
            if not file:
                continue
            if test not in (known := self.measured.tests.index):
                raise InputError(
                    f"{name}, row {row}: no test is named {test!r}; the nearest is {nearest(test, known)!r}"
                )
            if not self.tests["failed"].get(test, False):
                passing[test] = None
            elif component := self._component(file, f"{name}, row {row}"):
                rows.append((test, component, fault))
            else:
                unknown[file] = None
        blame = pd.DataFrame(rows, columns=self.blame.columns).drop_duplicates(["test", "component"])
        faults = {
            test: max(own["fault"]) or " + ".join(sorted(own["component"])) for test, own in blame.groupby("test")
        }
        self.blame = blame.assign(fault=blame["test"].map(faults))
        unvisited = set(blame["component"]) - set(self.components[self.arrivals(returns=True).any(axis=0)])
        for names, note in (
            (passing, "These attributed tests did not fail, and were passed over: {}."),
            (unknown, "These attributed files are not in the measurement, and were passed over: {}."),
            (sorted(unvisited), "No test calls {}, so the models miss their failures: group each with its user."),
        ):
            self.notes += [note.format(listed(names))] if names else []

    def _group(self, files: list[str], patterns: list[tuple[str, str]]) -> None:
        self._patterns = patterns
        chosen = {file: self._matching(file) for file in files}
        self.component_of = pd.Series({file: component or file for file, component in chosen.items()})
        if reserved := {DRIVER, END} & set(self.component_of):
            raise InputError(f"a component cannot be named {listed(reserved)}")
        if patterns and (unmapped := [file for file, component in chosen.items() if not component]):
            self.notes.append(f"No pattern matches {listed(unmapped)}; each is a component of its own.")
        if idle := [pattern for pattern, _ in patterns if not any(_fits(file, pattern) for file in files)]:
            self.notes.append(f"These patterns match no file: {listed(idle)}.")

    def _matching(self, file: str) -> str | None:
        return next((file if to == "*" else to for pattern, to in self._patterns if _fits(file, pattern)), None)

    def _component(self, file: str, where: str) -> str | None:
        if file in self.component_of.index or file in self.components:
            return self.component_of.get(file, file)
        alike = {to for known, to in self.component_of.items() if _fits(known, file) or _fits(file, known)}
        if len(alike) > 1:
            raise InputError(f"{where}: {file!r} could be in any of {listed(sorted(alike))}; give more of its path")
        found = alike.pop() if alike else self._matching(file)
        return found if found in self.components else None


def load_program(
    folder: str | Path, components_file: str | Path | None = None, attribution_file: str | Path | None = None
) -> Program:
    """A measurement with its two tables, which default to components.csv and attribution.csv in its folder."""
    patterns, attribution = (
        Path(given or Path(folder, name)) if given or Path(folder, name).exists() else None
        for given, name in ((components_file, "components.csv"), (attribution_file, "attribution.csv"))
    )
    columns = Column("pattern", synonyms=("file", "glob", "path")), Column("component", synonyms=("module",))
    pairs = read_table(patterns, *columns)[["pattern", "component"]].to_numpy() if patterns else ()
    program = Program(read_measurement(folder), pairs)
    if attribution:
        table = read_table(
            attribution,
            Column("test", synonyms=("name", "test case")),
            Column("file", synonyms=("component", "module"), blank=True),
            Column("fault", synonyms=("bug", "fix"), required=False),
        )
        program.attribute(table, attribution.name)
    return program


def load_subjects() -> list[Program]:
    return [load_program(DATA / "subjects" / name) for name in SUBJECTS]


def _fits(file: str, pattern: str) -> bool:
    """A pattern may leave out the leading folders."""
    pattern = pattern.replace("\\", "/").removeprefix("./")
    return fnmatchcase(file, pattern) or fnmatchcase(file, f"*/{pattern}")


def _summed(matrix: sparse.csr_array, groups: np.ndarray, size: int) -> sparse.csr_array:
    """The matrix with its columns added up by group."""
    members = np.arange(len(groups))
    return matrix @ sparse.csr_array((np.ones(len(groups), int), (members, groups)), (len(groups), size))
