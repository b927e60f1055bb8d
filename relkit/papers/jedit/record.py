"""What a run of the study records, and its conclusion."""

from typing import Any

import pandas as pd

from relkit.papers.jedit import graphs, prediction
from relkit.papers.jedit.run import LATEST, Run

# The rows of the result "system_readings": values of ending, split and printed_msg_edges. Each contradicts a printed
# transfer, so no figure or verdict uses them.
_DEPENDENCY_GRAPHS = [
    ("shared", "equal", False),
    ("only", "equal", False),
    ("only", "equal", True),
    ("only", "references", False),
]


def results(run: Run, scores: pd.DataFrame | None) -> dict[str, Any]:
    return {
        "browser_reliability": run.example.influences.mean(),
        "browser_from_printed_coefficients": run.example.rounded_influences.mean(),
        "coefficients": run.example.fits,
        "module_reliabilities": run.reliabilities,
        "table_5_mean_gap": run.gaps.mean() if run.is_jedit else None,
        "forced_cells": _with_flat_index(run.forced) if run.is_jedit else None,
        "system_reliability": run.system[LATEST],
        "system_by_version": run.system,
        "system_by_graph": run.by_graph,
        "system_readings": _system_readings(run),
        "own_system_reliability": run.own_reliability,
        "bounds": run.bounds,
        "by_ending_chance": run.by_ending_chance,
        "criticality": run.criticality,
        "prediction": run.against_size,
        "contest": None if scores is None else _with_flat_index(scores),
    }


def summary(run: Run, scores: pd.DataFrame | None) -> list[str]:
    return [_modules_line(run), _system_line(run), _prediction_line(run, scores)]


def _modules_line(run: Run) -> str:
    printed = run.paper.table_5.loc["browser", LATEST]
    line = (
        f"For the one module that the paper works through, we get {run.example.rounded_influences.mean():.2f}% by its "
        f"steps, and it prints {printed:.2f}%. "
    )
    if run.classes is None:
        return f"{line}The other modules need data that have not been fetched."
    if not run.is_jedit:
        lowest, highest = run.computed.min(axis=None), run.computed.max(axis=None)
        return f"{line}For your modules the method gives {lowest:.1f}% to {highest:.1f}%."
    return (
        f"{line}Its {len(run.gaps)} ratings of modules are {run.gaps.mean():.1f} percentage points from ours on "
        f"average, and {(run.forced < 100).sum()} are below the 100% that its equations require of them."
    )


def _system_line(run: Run) -> str:
    if run.own_reliability is not None:
        return f"With your transfer expressions the system reliability is {run.own_reliability:.3f}%."
    return (
        f"For the whole of jEdit {LATEST} the paper prints {run.paper.figure_6.loc[LATEST, 'structural']:.1f}%. It "
        f"lists only a few of the links between modules. Whatever the rest are, its own numbers and rules give at "
        f"most {run.ceilings().max():.1f}%."
    )


def _prediction_line(run: Run, scores: pd.DataFrame | None) -> str:
    means = None if scores is None else prediction.by_product(scores)
    if means is None or prediction.IN_ALL not in means.index:
        lacking = "two versions, with modules that differ in their bugs" if run.projects else "the fetched data"
        return f"Whether the method foretells bugs was not tested: that needs {lacking}."
    products = means.loc[prediction.IN_ALL]
    average = products.mean()
    return (
        f"We ranked the modules of {len(products)} program{'s' * (len(products) > 1)} to foretell their bugs (1 is "
        f"perfect, 0 is chance). Counting a module's classes scores {average[prediction.COUNT]:.2f}, and weighting "
        f"that count by the paper's rating {average[prediction.PAPERS]:.2f}. Counting the last release's bugs scores "
        f"{average[prediction.PAST]:.2f}."
    )


def _system_readings(run: Run) -> list[list[float]]:
    versions = list(run.paper.table_5)
    cores = [dict.fromkeys(versions, run.settings.core_reliability)]
    if run.is_jedit:
        cores.append(run.bounds["core, computed"].to_dict())
    rows = []
    for core in cores:
        r = {version: run.paper.reliabilities(version, core[version]) for version in versions}
        rows += [[100 * graphs.measured(v, *graph).composite(r[v]) for v in versions] for graph in _DEPENDENCY_GRAPHS]
    return [*rows, run.paper.figure_6["structural"].tolist()]


def _with_flat_index(table: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return table.set_axis([", ".join(labels) for labels in table.index])
