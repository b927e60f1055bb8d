"""Graphs of transfers between jEdit's modules, and what holds for all that agree with the paper."""

from collections.abc import Mapping
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from relkit.architecture import Architecture
from relkit.files import bundled_table

Weights = dict[tuple[str, str], float]  # by source and target

AFTER_MSG = ["buffer", "gui", "textarea"]  # Section IV; more may follow
AFTER_BROWSER = "util"  # Section III-C; the whole of what its developers submit

BEST = "the best case"
# The ending, and whether msg keeps its measured transfers beside the printed ones.
MEASURED = {
    "core always ends; msg as printed and measured": ("only", True),
    "core always ends; msg as printed only": ("only", False),
    "core may go on; msg as printed and measured": ("shared", True),
    "core may go on; msg as printed only": ("shared", False),
}


@lru_cache(maxsize=64)
def measured(
    version: str,
    ending: str = "shared",
    split: str = "equal",
    printed_msg_edges: bool | None = None,
    measured_msg_edges: bool = True,
) -> Architecture:
    """The measured dependencies. They agree with every printed transfer only if `printed_msg_edges` is None."""
    references = _references()[version]
    sources = {source for source, _ in references}
    added = [(leaf, "core") for leaf in sorted({target for _, target in references} - sources)] + [("core", "C")]
    printed = {"msg": AFTER_MSG, "browser": [AFTER_BROWSER], "core": ["C"]}
    only_as_printed = {"msg": not measured_msg_edges, "browser": printed_msg_edges is None, "core": ending == "only"}
    if printed_msg_edges is not False:
        added += [("msg", target) for target in AFTER_MSG]
    if printed_msg_edges is None:
        added += [("browser", AFTER_BROWSER)]
    weights = {
        (source, target): count if split == "references" else 1
        for (source, target), count in (dict.fromkeys(added, 1.0) | references).items()
        if not only_as_printed.get(source) or target in printed[source]
    }
    return _chain(weights)


def ceilings(r: pd.Series) -> pd.Series:
    """The most that a run's reliability can be, by the number of modules among which msg splits equally."""
    successors = pd.concat([r[AFTER_MSG], _most_reliable_others(r)])
    bound = r["msg"] * successors.expanding().mean()
    return bound.set_axis(range(1, len(bound) + 1)).loc[len(AFTER_MSG) :]


def best_case(r: pd.Series) -> Architecture:
    """The graph in which msg has its best successors, each passes straight to core, and core ends the run."""
    r = r.drop("browser")  # which cannot pass straight to core
    successors = [*AFTER_MSG, *_most_reliable_others(r).index][: int(ceilings(r).idxmax())]
    edges = [("msg", target) for target in successors] + [("browser", AFTER_BROWSER), ("core", "C")]
    edges += [(module, "core") for module in r.index.drop(["msg", "core"])]
    return _chain(dict.fromkeys(edges, 1.0))


def agreeing(version: str, r: pd.Series) -> dict[str, Architecture]:
    """Five graphs that agree with every printed transfer and split equally."""
    others = {name: measured(version, ending, "equal", None, more) for name, (ending, more) in MEASURED.items()}
    return {BEST: best_case(r)} | others


def criticality(chain: Architecture, r: pd.Series, step: float) -> pd.DataFrame:
    """Eq. 9 and the derivative that it stands for, most critical module first."""
    moved = {module: chain.composite((r + step * (r.index == module)).clip(lower=0)) for module in chain.components}
    columns = {"Eq. 9": (pd.Series(moved) - chain.composite(r)) / step, "exact derivative": chain.sensitivity(r)}
    table = pd.DataFrame(columns).rename_axis("module")
    return table.sort_values("Eq. 9", ascending=False, kind="stable", key=lambda column: column.round(9))


def criticality_ranks(chains: Mapping[str, Architecture], r: pd.Series) -> pd.DataFrame:
    """The rank of each module (columns) in each graph (rows) by its derivative. Ties share the best rank."""
    derivatives = pd.DataFrame({name: chain.sensitivity(r) for name, chain in chains.items()}, r.index)
    derivatives = derivatives.fillna(0)  # a module with no transfer at all is never executed
    return derivatives.round(9).rank(ascending=False, method="min").astype(int).T


def by_ending_chance(chain: Architecture, r: pd.Series, chances: list[float]) -> list[float]:
    """The reliability in percent if core ends the run with each chance, and otherwise goes on as in `chain`."""
    edges = chain.edges()
    counts, ends = edges["count"].to_numpy(), (edges["target"] == "C").to_numpy()
    onward = (edges["source"] == "core").to_numpy() & ~ends
    shares = counts / counts[onward].sum()
    moved = (np.select([ends, onward], [chance, (1 - chance) * shares], counts) for chance in chances)
    return [100 * Architecture.from_counts(edges.assign(count=count), "msg", "C").composite(r) for count in moved]


def _most_reliable_others(r: pd.Series) -> pd.Series:
    return r.drop(["msg", *AFTER_MSG]).sort_values(ascending=False, kind="stable")


def _chain(weights: Weights) -> Architecture:
    rows = [(source, target, count) for (source, target), count in weights.items()]
    return Architecture.from_counts(pd.DataFrame(rows, columns=["source", "target", "count"]), start="msg", end="C")


@cache
def _references() -> dict[str, Weights]:
    edges = bundled_table("jedit/package_edges.csv", dtype={"version": str})
    references: dict[str, Weights] = {}
    for version, source, target, count in edges.itertuples(index=False):
        if "regexp" not in (source, target):  # it has no row in the paper's tables
            references.setdefault(version, {})[source, target] = count
    return references
