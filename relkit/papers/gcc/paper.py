"""The paper's printed inputs, and how far their rounding can move its results."""

import numpy as np
import pandas as pd

from relkit import checks
from relkit.architecture import rounding_range
from relkit.files import bundled_table

MODELS = ("composite", "hierarchical")
_HALF_DIGIT_OF_FIGURE_2, _HALF_DIGIT_OF_TABLE_4 = 0.5e-5, 0.5e-8
_DRAWS_AT_ONCE = 2000  # bounds the memory


class Paper:
    """The tables of the GCC paper, with the digits that it prints.

    Attributes
    ----------
    figure_2 : pandas.DataFrame
        Transition probabilities, with a last column ``End``. An exact zero is NaN; 0.0 is a rounded entry.
    table_2 : pandas.Series
        The failed tests by what became of them.
    table_3 : pandas.DataFrame
        ``failures`` and their ``percent``, by the unit (files or components) and how many of them the fix touched.
    table_4 : pandas.Series
        The reliability of each component.
    counts : pandas.Series
        Counts that the text gives, such as ``tests``.
    start : str
        The component in which every run starts.
    failures, tests : int
        What is left of each when only the failures of a single component are kept.

    Examples
    --------
    >>> from relkit.papers.gcc import Paper
    >>> paper = Paper()
    >>> paper.failures, paper.tests
    (57, 2072)
    """

    def __init__(self) -> None:
        reliabilities = bundled_table("gcc/table4_reliabilities.csv", dtype={"component": str})
        self.table_4 = reliabilities.set_index("component")["reliability"]
        entries = bundled_table("gcc/figure2_transitions.csv", dtype={"source": str, "target": str})
        matrix = entries.pivot(index="source", columns="target", values="probability")
        self.figure_2 = matrix.reindex(self.table_4.index.rename("from"), columns=[*self.table_4.index, "End"])
        self.table_2 = bundled_table("gcc/table2_failures.csv").set_index("outcome")["failures"]
        self.table_3 = bundled_table("gcc/table3_spread.csv").set_index(["unit", "affected"])
        self.table_3["percent"] = 100 * self.table_3["failures"] / self.table_2.filter(like="Method").sum()
        self.counts = bundled_table("gcc/counts.csv").set_index("quantity")["value"]
        self.start = "13"
        self.failures = int(self.table_3["failures"]["components", 1])
        self.tests = int(self.counts["tests"] - self.table_2.sum() + self.failures)

    def rounding(
        self, replicates: int = 1000, rng: checks.Seed = 0
    ) -> tuple[dict[str, tuple[float, float]], pd.DataFrame]:
        """Move every printed input by up to half a unit in its last place, rescale the rows, and solve both models.

        Exact zeros and perfect components stay as they are.

        Parameters
        ----------
        replicates : int, default 1000
            The number of random draws.
        rng : int, numpy.random.Generator or None, default 0
            The seed or generator.

        Returns
        -------
        reachable : dict
            The least and greatest reliability of the ``composite`` and the ``hierarchical`` model.
        draws : pandas.DataFrame
            Their reliabilities, with a row for each uniform draw of the inputs.

        Examples
        --------
        >>> from relkit.papers.gcc import Paper
        >>> reachable, draws = Paper().rounding(10)
        >>> bool(draws["composite"].between(*reachable["composite"]).all())
        True
        """
        replicates, generator = checks.whole("replicates", replicates, 1), checks.generator(rng)
        matrix, reliabilities = self.figure_2.to_numpy(), self.table_4.to_numpy()
        is_rounded, start = ~np.isnan(matrix), list(self.table_4.index).index(self.start)
        centre = np.append(matrix[is_rounded], reliabilities)
        slack = np.append(
            np.full(is_rounded.sum(), _HALF_DIGIT_OF_FIGURE_2), (reliabilities < 1) * _HALF_DIGIT_OF_TABLE_4
        )
        low, high = np.maximum(centre - slack, 0), centre + slack

        def extremes(model: str) -> tuple[float, float]:
            return rounding_range(lambda inputs: _both_models(inputs[None], is_rounded, start)[model][0], low, high)

        sizes = np.diff([*range(0, replicates, _DRAWS_AT_ONCE), replicates])
        batches = (generator.uniform(low, high, (size, len(low))) for size in sizes)
        draws = [pd.DataFrame(_both_models(inputs, is_rounded, start)) for inputs in batches]
        return {model: extremes(model) for model in MODELS}, pd.concat(draws, ignore_index=True)


def _both_models(inputs: np.ndarray, is_rounded: np.ndarray, start: int) -> dict[str, np.ndarray]:
    """Eq. 1 and Eq. 2 for each row of inputs: the rounded entries of the matrix, then the reliabilities."""
    size = len(is_rounded)
    matrices, reliabilities = np.zeros((len(inputs), *is_rounded.shape)), inputs[:, -size:]
    matrices[:, is_rounded] = inputs[:, :-size]
    matrices /= matrices.sum(axis=2, keepdims=True)
    moves, exits = matrices[:, :, :-1], matrices[:, :, -1]
    arrivals = np.linalg.inv(np.eye(size) - reliabilities[:, :, None] * moves)[:, start]
    visits = np.linalg.inv(np.eye(size) - moves)[:, start]
    return {
        "composite": (arrivals * reliabilities * exits).sum(axis=1),
        "hierarchical": (reliabilities**visits).prod(axis=1),
    }
