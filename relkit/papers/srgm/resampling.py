"""Testing a conclusion on a handful of products.

An ordinary bootstrap can only draw what it has seen, so a few products that agree by luck make it certain. Here the
products get random weights, and so does one unseen product. To confirm a conclusion, the unseen product is taken to be
wholly against it; to reject it, wholly for it. On yes-or-no outcomes that is Clopper and Pearson's exact test.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relkit.growth import PAPER_MODELS
from relkit.growth.data import Array
from relkit.papers.srgm.measures import Tables, members
from relkit.study.claims import CONVINCING

RESAMPLES = 4000
RISK = 1 - CONVINCING


@dataclass(frozen=True)
class Part:
    """One comparison: in `group`, the mean of `measure` for `models` is above (or below) that of rivals, or a bound."""

    group: str
    measure: str
    models: tuple[str, ...]
    than: tuple[str, ...] | float
    above: bool = True

    def margins(self, values: Array) -> Array:
        """By how much each series bears it out; NaN where it has no value."""
        other = _mean_of(values, self.than) if isinstance(self.than, tuple) else self.than
        return (_mean_of(values, self.models) - other) * (1 if self.above else -1)

    @property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest margin that a product could have."""
        if isinstance(self.than, tuple):
            return -1, 1
        return (-self.than, 1 - self.than) if self.above else (self.than - 1, self.than)


class Support(NamedTuple):
    """The shares of resamples in which a conclusion holds, with the unseen product against it and for it."""

    least: float
    most: float
    verdict: Literal["carries over", "does not carry over", "undecided"]


class Resamples:
    """Random weights for the products of each group, drawn once for all conclusions."""

    def __init__(self, series: pd.DataFrame, seed: int, resamples: int = RESAMPLES) -> None:
        rng = np.random.default_rng(seed)
        self._belongs: dict[str, Array] = {}  # by product and series
        self._weights: dict[str, Array] = {}
        for group in ("system test", "field", "open source", "industrial", "all"):
            products = series["product"].to_numpy()
            inside = members(series["group"], group).to_numpy()
            self._belongs[group] = 1.0 * ((pd.unique(products[inside])[:, None] == products) & inside)
            self._weights[group] = weights(self.products(group), rng, resamples)

    def products(self, group: str) -> int:
        return len(self._belongs[group])

    def support(self, parts: Sequence[Part], tables: Tables) -> Support:
        """Test that all the parts hold."""
        values = {name: tables[name].to_numpy(float) for name in {part.measure for part in parts}}
        outcomes = []
        for part in parts:
            by_product = self._by_product(part.margins(values[part.measure]), part.group)
            outcomes.append(holds(by_product, part.extremes, self._weights[part.group]))
        against, in_favour = np.stack(outcomes, axis=1)
        least, most = against.all(axis=0).mean(), in_favour.all(axis=0).mean()
        if least >= CONVINCING and self.can_confirm(parts):
            return Support(least, most, "carries over")
        # Of many parts that are all barely true, one will often look false. So they share the risk.
        rejected = in_favour.mean(axis=1).min() <= RISK / len(parts)
        return Support(least, most, "does not carry over" if rejected else "undecided")

    def can_confirm(self, parts: Sequence[Part]) -> bool:
        """Whether there are so many products that, if each were wholly for the conclusion, it would carry over."""
        for part in parts:
            worst, best = part.extremes
            if (-worst / (best - worst)) ** self.products(part.group) > RISK:
                return False
        return True

    def _by_product(self, margins: Array, group: str) -> Array:
        """The mean of each product's series that have a value. A product with none speaks for neither side."""
        known, belongs = ~np.isnan(margins), self._belongs[group]
        return belongs @ np.where(known, margins, 0) / np.maximum(belongs @ known, 1)


def weights(products: int, rng: np.random.Generator, resamples: int = RESAMPLES) -> Array:
    """A column for each resample. The last row is the unseen product's."""
    return np.ascontiguousarray(rng.dirichlet(np.ones(products + 1), resamples).T)


def holds(margins: Array, extremes: tuple[float, float], weights: Array) -> Array:
    """Whether each resample's mean margin is positive: with the unseen product at its worst, then at its best."""
    seen = margins @ weights[:-1]
    return np.array([seen > -extreme * weights[-1] for extreme in extremes])


def simulated_shares(sizes: Sequence[int], chance: float, rng: np.random.Generator, studies: int) -> Array:
    """A model's share of successes, by simulated study and product. A product's series share half their variance."""
    common = rng.normal(size=(studies, len(sizes), 1))
    luck = (common + rng.normal(size=(studies, len(sizes), max(sizes)))) / np.sqrt(2)
    exists = np.arange(max(sizes)) < np.array(sizes)[:, None]
    return ((luck < ndtri(chance)) & exists).sum(axis=2) / sizes


def error_rates(sizes: Sequence[int], rng: np.random.Generator, studies: int = 1000) -> dict[str, float]:
    """How often "A succeeds more often than B" is confirmed, on simulated products with these numbers of series."""
    products, resamples = len(sizes), 400
    equal, other, better = (simulated_shares(sizes, chance, rng, studies) for chance in (0.3, 0.3, 0.8))
    ordinary = (equal - other) @ rng.multinomial(products, np.full(products, 1 / products), resamples).T > 0
    drawn = weights(products, rng, resamples)
    found = {
        "size, ordinary bootstrap": ordinary,
        "size, this test": holds(equal - other, (-1, 1), drawn)[0],
        "power, this test": holds(better - other, (-1, 1), drawn)[0],
    }
    return {name: float(np.mean(held.mean(axis=1) >= CONVINCING)) for name, held in found.items()}


def _mean_of(values: Array, models: tuple[str, ...]) -> Array:
    return values[:, [PAPER_MODELS.index(model) for model in models]].sum(axis=1) / len(models)
