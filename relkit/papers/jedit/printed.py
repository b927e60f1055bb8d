"""The paper's tables, and its worked example recomputed from them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit, polyval

from relkit.files import bundled_table


@dataclass(frozen=True)
class Paper:
    table_1: pd.DataFrame
    table_2: pd.Series  # by pair of metrics
    table_3: pd.DataFrame
    table_4: pd.DataFrame
    table_5: pd.DataFrame  # percent, by module and version
    equation_7: pd.DataFrame
    figure_6: pd.DataFrame

    @classmethod
    def read(cls) -> "Paper":
        def table(name: str) -> pd.DataFrame:
            return bundled_table(f"jedit/{name}.csv", dtype={"version": str})

        return cls(
            table("table1_modules").set_index("module"),
            table("table2_correlations").set_index(["first", "second"])["spearman"],
            table("table3_browser").set_index("class"),
            table("table4_influence"),
            table("table5_reliabilities").pivot(index="module", columns="version", values="reliability"),
            table("equation7_coefficients").set_index("metric"),
            table("figure6_versions").set_index("version"),
        )

    def reliabilities(self, version: str, core: float = 100) -> pd.Series:
        """A column of Table V as probabilities, with the row for core that it lacks."""
        return pd.concat([self.table_5[version].dropna(), pd.Series({"core": core})]) / 100


class WorkedExample:
    """Eq. 6 to 8 for the browser module, at full precision and with the coefficients rounded as the paper does."""

    def __init__(self, paper: Paper) -> None:
        self.means = paper.table_3.mean()
        self.table_4 = paper.table_4.assign(computed=100 * (1 - paper.table_4["defect_prone"] / len(paper.table_3)))
        self.points = {str(metric): rows for metric, rows in self.table_4.groupby("metric", sort=False)}
        self.fits = {metric: polyfit(rows["value"], rows["computed"], 2) for metric, rows in self.points.items()}
        self.influences = self._at_means(self.fits)
        self.rounded_influences = self._at_means({metric: fit.round(3) for metric, fit in self.fits.items()})

    def _at_means(self, fits: dict[str, np.ndarray]) -> pd.Series:
        return pd.Series({metric: polyval(self.means[metric], fit) for metric, fit in fits.items()})


@cache
def metric_categories() -> dict[str, list[str]]:
    return bundled_table("jedit/metric_categories.csv").set_index("category")["metrics"].str.split().to_dict()
