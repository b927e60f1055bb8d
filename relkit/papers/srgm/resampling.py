"""Testing a conclusion on a handful of products, by a bootstrap of whole products.

With few products the resamples scatter too little, so each one's distance from the estimate is stretched by the random
factor that turns a normal variable into Student's t.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from relkit.growth import PAPER_MODELS
from relkit.growth.data import Array
from relkit.papers.srgm.measures import Tables, members
from relkit.study.claims import CONVINCING

RESAMPLES = 4000
RISK = 1 - CONVINCING
FEWEST_PRODUCTS = 3  # two can agree exactly by luck, and then no resample differs
EVERY = 1.0  # the bound of a claim about every series
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Part:
    """One comparison: in `group`, the mean of `measure` for `models` is above (or below) that of rivals, or a bound."""

    group: str
    measure: str
    models: tuple[str, ...]
    than: tuple[str, ...] | float
    above: bool = True

    def margins(self, values: Array) -> Array:
        """By how much each series bears it out; NaN where either side has no value."""
        other = _mean_of(values, self.than) if isinstance(self.than, tuple) else self.than
        return (_mean_of(values, self.models) - other) * (1 if self.above else -1)


class Support(NamedTuple):
    """The share of resamples in which a conclusion's weakest comparison holds; NaN if the products are too few."""

    share: float
    verdict: str


class Resamples:
    """The tests on one set of series."""

    def __init__(self, series: pd.DataFrame, seed: int, resamples: int = RESAMPLES) -> None:
        self._seed, self._resamples = seed, resamples
        self._weights: dict[tuple[float, ...], Array] = {}  # by the sizes of the products
        self._belongs: dict[str, Array] = {}  # for each group, by product and series
        products = series["product"].to_numpy()
        for group in ("system test", "field", "open source", "industrial", "all"):
            inside = members(series["group"], group).to_numpy()
            self._belongs[group] = 1.0 * ((pd.unique(products[inside])[:, None] == products) & inside)

    def support(self, parts: Sequence[Part], tables: Tables) -> Support:
        """Test that all the parts hold. A model that fits too few of a group's products is left out."""
        values = {name: tables[name].to_numpy(float) for name in {part.measure for part in parts}}
        shares = np.array([self._share(part, values[part.measure]) for part in parts])
        # Of many parts that are all barely true, one will often look false, so they share the risk.
        # A counterexample cannot come by chance.
        risk = RISK if parts[0].than == EVERY else RISK / len(parts)
        weakest = np.fmin.reduce(shares)
        if weakest <= risk:
            return Support(weakest, "does not carry over")
        if any(len(self._belongs[part.group]) < FEWEST_PRODUCTS for part in parts):
            return Support(np.nan, "undecided")
        return Support(weakest, "carries over" if weakest >= CONVINCING else "undecided")

    def _share(self, part: Part, values: Array) -> float:
        margins, belongs = part.margins(values), self._belongs[part.group]
        sizes, leads = belongs @ ~np.isnan(margins), belongs @ np.nan_to_num(margins)
        sizes, leads = sizes[sizes > 0], leads[sizes > 0]
        if len(sizes) < FEWEST_PRODUCTS:
            return np.nan
        if part.than == EVERY:
            return float(without_counterexample(leads < 0))
        if (key := tuple(sizes)) not in self._weights:
            self._weights[key] = weights(sizes, np.random.default_rng(self._seed), self._resamples)
        return float(ahead(leads, self._weights[key]))


def weights(sizes: Array, rng: np.random.Generator, resamples: int = RESAMPLES, *, widened: bool = True) -> Array:
    """By product and resample: what a product's total lead counts toward the mean lead of a series."""
    products, overall = len(sizes), 1 / sizes.sum()
    times_drawn = rng.multinomial(products, np.full(products, 1 / products), resamples).T
    stretch = np.sqrt(products / rng.chisquare(products - 1, resamples)) if widened else 1
    return overall + stretch * (times_drawn / (sizes @ times_drawn) - overall)


def ahead(leads: Array, weights: Array) -> Array:
    """The share of resamples with a positive lead; a tie counts half. The last axis of `leads` is the products."""
    resampled = leads @ weights
    balance = np.count_nonzero(resampled > _ROUNDING, axis=-1) - np.count_nonzero(resampled < -_ROUNDING, axis=-1)
    return (1 + balance / weights.shape[1]) / 2


def without_counterexample(has_one: Array) -> Array:
    """The exact share of resamples that draw no product with a counterexample. The last axis is the products."""
    return (1 - has_one.mean(axis=-1)) ** has_one.shape[-1]


def error_rates(sizes: Array, rng: np.random.Generator, studies: int = 500) -> dict[tuple[str, str], float]:
    """How often each kind of claim is decided, on simulated products with these numbers of series."""

    def successes(chance: float, models: int = 1) -> Array:
        own_chance = rng.beta(2 * chance, 2 * (1 - chance), (models, studies, len(sizes)))
        return rng.binomial(sizes, own_chance).astype(float)

    def decided(shares: Array) -> Array:
        return (shares.min(axis=0) >= CONVINCING) | (shares.min(axis=0) <= RISK / len(shares))

    drawn, ordinary = weights(sizes, rng, 500), weights(sizes, rng, 500, widened=False)
    strong, weak, rivals = successes(0.8), successes(0.3), successes(0.3, models=7)
    better, equal, worse = (ahead(leads, drawn) for leads in (strong - rivals, weak - rivals, weak - strong))
    outcomes = {
        ("A beats B", "true: confirmed"): better[0] >= CONVINCING,
        ("A beats B", "false: rejected"): worse[0] <= RISK,
        ("A beats B", "a tie: decided"): decided(equal[:1]),
        ("A beats B", "a tie: decided without the stretch"): decided(ahead(weak - rivals[:1], ordinary)),
        ("A is the best of eight", "true: confirmed"): better.min(axis=0) >= CONVINCING,
        ("A is the best of eight", "false: rejected"): np.vstack([worse, equal[1:]]).min(axis=0) <= RISK / 7,
        ("A is the best of eight", "a tie: decided"): decided(equal),
        ("A succeeds on every series", "false: rejected"): without_counterexample(successes(0.5) < sizes) <= RISK,
    }
    return {case: float(outcome.mean()) for case, outcome in outcomes.items()}


def _mean_of(values: Array, models: tuple[str, ...]) -> Array:
    chosen = values[:, [PAPER_MODELS.index(model) for model in models]]
    if len(models) == 1:
        return chosen[:, 0]
    with np.errstate(invalid="ignore"):  # none of them has a value
        return np.nansum(chosen, axis=1) / np.isfinite(chosen).sum(axis=1)
