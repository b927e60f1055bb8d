"""The chain, and the reliability models that stand on it."""

import copy
import warnings
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from relkit import checks, data_checks
from relkit.architecture import weights as weighting
from relkit.architecture.solver import FlowSystem
from relkit.data_checks import some
from relkit.errors import InputError, nearest

ByComponent: TypeAlias = pd.Series | Mapping[Hashable, float]
_NOISE = 1e-12  # of floating point, in a sum of probabilities


class Architecture:
    """How control passes between components until a run ends: an absorbing Markov chain.

    Build one with `from_counts` or `from_matrix`, which prepare the constructor's arguments.

    Parameters
    ----------
    weights : scipy.sparse.csr_array
        Positive counts, with a row and a column for each component, and a last column for the end state.
    components : pandas.Index
        The labels of the rows.
    start, end : hashable
        The labels of the first component and of the end state.

    Attributes
    ----------
    components : pandas.Index
        The labels, without the end state.
    start : hashable
        The component in which every run starts.
    end : hashable
        The label of the end state.
    notes : list of str
        What was adjusted in the input, as sentences for the reader.

    Examples
    --------
    >>> from relkit.architecture import Architecture
    >>> edges = {"source": ["main", "work", "main"], "target": ["work", "main", "End"], "count": [3, 3, 1]}
    >>> chain = Architecture.from_counts(edges, start="main", end="End")
    >>> r = {"main": 0.99, "work": 0.9}
    >>> print(f"{chain.composite(r):.3f} {chain.hierarchical(r):.3f}")
    0.746 0.700
    """

    def __init__(self, weights: sparse.csr_array, components: pd.Index, start: Hashable, end: Hashable) -> None:
        self.components, self.start, self.end = components.rename("component"), start, end
        self.notes: list[str] = []
        if not isinstance(start, Hashable) or start not in components:
            raise InputError(f"start {start!r} is not a component; the nearest is {nearest(start, components)!r}")
        if (stuck := weighting.endless(weights)).size:
            raise InputError(f"no run can end from component {some(components[stuck])}: no path leads to {end!r}")
        if not weights.has_canonical_format:  # the solver needs each row sorted
            weights = weights.tocoo().tocsr()
        self._weights = weights
        self._totals = weights @ np.ones(weights.shape[1])
        if (huge := np.isinf(self._totals)).any():
            raise InputError(f"the counts of component {some(components[huge])} are too large to add up")
        self._lost = np.zeros(len(components))  # by how much each row falls short of 1, if left as printed
        self._last: tuple[np.ndarray, FlowSystem, np.ndarray] | None = None

    @classmethod
    def from_counts(cls, edges: pd.DataFrame, start: Hashable = "main", end: Hashable = "End") -> Self:
        r"""Build the chain from counts of transfers.

        .. math:: p_{ij} = n_{ij} \Big/ \sum_k n_{ik}

        Parameters
        ----------
        edges : pandas.DataFrame or dict
            The columns ``source``, ``target`` and ``count``. Repeated edges add up. Probabilities, such as those of
            `parse_transfers`, will do for counts.
        start : hashable, default "main"
            The component in which every run starts.
        end : hashable, default "End"
            The label of the end state, which every component must be able to reach.

        Returns
        -------
        Architecture

        Examples
        --------
        >>> from relkit.architecture import Architecture
        >>> edges = {"source": ["main", "work", "main"], "target": ["work", "main", "End"], "count": [3, 3, 1]}
        >>> list(Architecture.from_counts(edges).components)
        ['main', 'work']
        """
        return cls(*weighting.of_edges(edges, end), start, end)

    @classmethod
    def from_matrix(cls, matrix: pd.DataFrame, start: Hashable, end: Hashable = "End", *, rescale: bool = True) -> Self:
        """Build the chain from a labelled matrix of transition probabilities.

        Parameters
        ----------
        matrix : pandas.DataFrame
            A row for each component, and a column for each component and for the end state. A row that misses 1 by
            more than the rounding of its digits is refused.
        start : hashable
            The component in which every run starts.
        end : hashable, default "End"
            The label of the end state.
        rescale : bool, default True
            Rescale the rows that miss 1 by rounding, and name them in ``notes``. Otherwise they stay as they are.

        Returns
        -------
        Architecture

        Notes
        -----
        With ``rescale=False`` a row below 1 loses runs, which count as failed, and a row above 1 creates runs. The
        matrix is refused if more than 1.02 runs would end for each that starts. Below that, a call is refused if the
        created runs lift the reliability above that of the start component.

        Examples
        --------
        >>> import pandas as pd
        >>> from relkit.architecture import Architecture
        >>> matrix = pd.DataFrame([[0.333, 0.333, 0.333], [1, 0, 0]], ["a", "b"], ["a", "b", "End"])
        >>> Architecture.from_matrix(matrix, start="a").notes
        ["Rows that missed a sum of 1 by rounding (at most 0.001) were rescaled: 'a'."]
        """
        data_checks.choice("rescale", rescale, (True, False))
        chain = cls.from_counts(weighting.edges_of_matrix(matrix), start, end)
        missed = 1 - chain._totals
        rounded = np.abs(missed) > _NOISE
        for row in np.flatnonzero(rounded):
            if abs(missed[row]) > weighting.rounding(chain._weights[[row]].data):
                raise InputError(
                    f"the row of component {some(chain.components[[row]])} sums to {1 - missed[row]:.6g}, "
                    "further from 1 than rounding explains"
                )
        if not rescale:
            chain._totals, chain._lost = np.ones(len(missed)), missed * rounded
            chain._refuse_multiplying_runs()
        elif rounded.any():
            chain.notes.append(
                f"Rows that missed a sum of 1 by rounding (at most {np.abs(missed).max():.2g}) were rescaled: "
                f"{some(chain.components[rounded], 12)}."
            )
        return chain

    def edges(self) -> pd.DataFrame:
        """List every transfer.

        Returns
        -------
        pandas.DataFrame
            The columns ``source``, ``target``, ``count`` (as given) and ``probability``. `from_counts` accepts it.

        Examples
        --------
        >>> from relkit.architecture import Architecture
        >>> Architecture.from_counts({"source": "main", "target": ["main", "End"], "count": [3, 1]}).edges()
          source target  count  probability
        0   main   main    3.0         0.75
        1   main    End    1.0         0.25
        """
        labels = np.fromiter([*self.components, self.end], dtype=object)
        columns = {"source": labels[self._sources], "target": labels[self._weights.indices]}
        return pd.DataFrame(columns | {"count": self._weights.data, "probability": self._chances})

    def visits(self) -> pd.Series:
        r"""Compute the expected executions of each component in one run.

        .. math:: V_j = [j = \text{start}] + \sum_i V_i \, p_{ij}

        Returns
        -------
        pandas.Series
            The visits by component.

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> chain.visits().round(3).to_dict()
        {'main': 4.0, 'work': 3.0}
        """
        return pd.Series(self._visits, self.components, name="visits", copy=True)

    def composite(self, r: ByComponent) -> float:
        r"""Compute Cheung's reliability: the chance that a run reaches the end with no failure.

        .. math:: R = \sum_j \left[(I - Q)^{-1}\right]_{\text{start},j} r_j \, p_{j,\text{end}},
            \qquad Q_{ij} = r_i \, p_{ij}

        Parameters
        ----------
        r : pandas.Series or dict
            The chance that one execution succeeds, for every component. Other labels are ignored.

        Returns
        -------
        float

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> round(chain.composite({"main": 0.99, "work": 0.9}), 4)
        0.746
        """
        reliability = self._aligned(r, "reliability")
        return self._outcomes(reliability, 1 - reliability)[0]

    def hierarchical(self, r: ByComponent, *, order: int = 1) -> float:
        r"""Approximate the reliability from the expected visits.

        With :math:`N_i` visits to component :math:`i` in a run and :math:`H = -\sum_i N_i \ln r_i`, the composite
        reliability is :math:`E[e^{-H}]`. With the expected visits :math:`V_i`, expanding about its mean gives

        .. math:: R_1 = \prod_i r_i^{V_i}, \qquad R_2 = R_1 \left(1 + \tfrac12 \operatorname{Var} H\right)

        Parameters
        ----------
        r : pandas.Series or dict
            The chance that one execution succeeds, for every component.
        order : {1, 2}, default 1
            Order 2 adds the variances and covariances of the visits.

        Returns
        -------
        float

        Warns
        -----
        RuntimeWarning
            If :math:`R_2` exceeds the reliability of the safest path to the end, which no run can beat. The expansion
            has then broken down, as it does when a rarely visited component mostly fails, and the result is the
            exact value that it approximates, `composite`.

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> [round(chain.hierarchical({"main": 0.99, "work": 0.9}, order=order), 3) for order in (1, 2)]
        [0.7, 0.756]
        """
        reliability = self._aligned(r, "reliability")
        with np.errstate(divide="ignore"):
            hazard = self._run_hazard(-np.log(reliability), order)
        return self.composite(r) if hazard is None else float(np.exp(-hazard))

    def composite_failure(self, q: ByComponent) -> float:
        """Compute 1 − `composite` from failure probabilities.

        Nothing cancels, so use this near 1e-12, where ``1 - r`` has lost its digits.

        Parameters
        ----------
        q : pandas.Series or dict
            The chance that one execution fails, for every component.

        Returns
        -------
        float

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> print(f"{chain.composite_failure({'main': 1e-18, 'work': 2e-18}):.3g}")
        1e-17
        """
        failure = self._aligned(q, "failure probability")
        return self._outcomes(1 - failure, failure)[1]

    def hierarchical_failure(self, q: ByComponent, *, order: int = 1) -> float:
        """Compute 1 − `hierarchical` from failure probabilities, keeping the digits of tiny ones.

        Parameters
        ----------
        q : pandas.Series or dict
            The chance that one execution fails, for every component.
        order : {1, 2}, default 1
            As in `hierarchical`, with the same warning where order 2 breaks down.

        Returns
        -------
        float

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> print(f"{chain.hierarchical_failure({'main': 1e-18, 'work': 2e-18}):.3g}")
        1e-17
        """
        failure = self._aligned(q, "failure probability")
        with np.errstate(divide="ignore"):
            hazard = self._run_hazard(-np.log1p(-failure), order)
        return self.composite_failure(q) if hazard is None else float(0.0 - np.expm1(-hazard))

    def sensitivity(self, r: ByComponent) -> pd.Series:
        r"""Compute the exact derivative of `composite` for every component.

        .. math:: \frac{\partial R}{\partial r_i} = A_i \sum_j p_{ij} S_j

        :math:`A_i` is the expected number of arrivals at :math:`i` before any failure, and :math:`S_j` the chance of
        ending well from :math:`j`.

        Parameters
        ----------
        r : pandas.Series or dict
            The chance that one execution succeeds, for every component.

        Returns
        -------
        pandas.Series
            The derivative by component.

        Examples
        --------
        >>> from relkit.architecture import Architecture, parse_transfers
        >>> chain = Architecture.from_counts(parse_transfers("main ->[0.75] work -> main, main -> End"))
        >>> chain.sensitivity({"main": 0.99, "work": 0.9}).round(2).to_dict()
        {'main': 2.27, 'work': 1.67}
        """
        reliability = self._aligned(r, "reliability")
        composite, _ = self._outcomes(reliability, 1 - reliability)
        system, arrivals = self._solved(reliability, 1 - reliability)
        success = system.solve(reliability * self._exits, guess=np.full(len(arrivals), composite))
        onward = np.bincount(self._sources, self._chances * np.append(success, 1)[self._weights.indices])
        return pd.Series(arrivals * onward, self.components, name="sensitivity")

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, since factorisations cannot be pickled."""
        kept = {name: value for name, value in vars(self).items() if not hasattr(Architecture, name)}
        return kept | {"_last": None}

    def _reweighted(self, weights: np.ndarray) -> Self:
        """The same edges, in the order of `edges()`, with other positive weights. Each row loses what it did."""
        other = copy.copy(self)
        other._weights = sparse.csr_array((weights, self._weights.indices, self._weights.indptr), self._weights.shape)
        other._totals = np.bincount(self._sources, weights) / (1 - self._lost)
        return other

    @cached_property
    def _sources(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.components)), np.diff(self._weights.indptr))

    @cached_property
    def _chances(self) -> np.ndarray:
        return self._weights.data / self._totals[self._sources]

    @cached_property
    def _moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The source, target and chance of each transfer between different components."""
        targets = self._weights.indices
        between = (targets != self._sources) & (targets < len(self.components))
        return self._sources[between], targets[between], self._chances[between]

    @cached_property
    def _exits(self) -> np.ndarray:
        return np.bincount(self._sources, self._chances * (self._weights.indices == len(self.components)))

    @cached_property
    def _first(self) -> int:
        return self.components.get_loc(self.start)

    @cached_property
    def _faultless(self) -> FlowSystem:
        return FlowSystem(*self._moves, self._exits + self._lost)

    @cached_property
    def _visits(self) -> np.ndarray:
        return self._faultless.arrivals(self._first)

    def _solved(self, reliability: np.ndarray, failure: np.ndarray) -> tuple[FlowSystem, np.ndarray]:
        """The system in which executions can fail, and the expected arrivals at each component before a failure."""
        both = np.array([reliability, failure])
        if self._last is None or not np.array_equal(self._last[0], both):
            sources, targets, chances = self._moves
            loss = failure + reliability * (self._exits + self._lost)
            system = FlowSystem(sources, targets, chances * reliability[sources], loss, like=self._faultless)
            self._last = both, system, system.arrivals(self._first, guess=vars(self).get("_visits"))
        return self._last[1:]

    def _outcomes(self, reliability: np.ndarray, failure: np.ndarray) -> tuple[float, float]:
        """The chances that a run ends well and that it fails, each to its own digits."""
        _, arrivals = self._solved(reliability, failure)
        good, bad = arrivals @ (reliability * self._exits), arrivals @ (failure + reliability * self._lost)
        if self._lost.min() < 0 and bad < failure[self._first] - _NOISE:
            raise self._runs_created(
                f"lift the reliability to {good:.6g}, above the {reliability[self._first]:.6g} of the start"
            )
        bad = max(bad, 0)  # within the noise just allowed
        return float(good / (good + bad)), float(bad / (good + bad))

    def _run_hazard(self, hazards: np.ndarray, order: int) -> float | None:
        """-ln of the hierarchical reliability, from each -ln r. None where the expansion breaks down."""
        order = checks.whole("order", order, 1, 2)
        hazards = np.where(self._visits > 0, hazards, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = self._visits @ hazards
            if order == 1 or mean == np.inf:
                return mean
            second_moment = self._visits @ (hazards * (2 * self._faultless.solve(hazards) - hazards))
            expanded = mean - np.log1p(max(second_moment - mean**2, 0) / 2)
        lengths = weighting.as_graph(self._weights, hazards[self._sources])
        # Lost runs can put even the mean below the safest path; the correction is not to blame for that.
        safest = min(dijkstra(lengths, indices=self._first)[-1], mean)
        if expanded >= safest * (1 - 1e-9):
            return max(expanded, safest)
        warnings.warn(
            f"The second-order expansion breaks down: it exceeds {np.exp(-safest):.6g}, the reliability of the safest "
            "path. The exact composite value stands in its place.",
            RuntimeWarning,
            stacklevel=3,
        )
        return None

    def _aligned(self, values: ByComponent, what: str) -> np.ndarray:
        array = weighting.floats_or_nan(by_component(data_checks.labelled(what, values), self.components))
        if np.isnan(array).any():
            raise InputError(f"no {what} for component {some(self.components[np.isnan(array)])}")
        if (bad := (array < 0) | (array > 1)).any():
            raise InputError(f"the {what} of {some(self.components[bad])} is outside [0, 1]: {array[bad][0]:g}")
        return array

    def _refuse_multiplying_runs(self) -> None:
        if self._lost.min() >= 0:
            return
        try:
            # The length of a run is finite and positive from everywhere only if the runs die out.
            self._faultless.solve(np.ones(len(self.components)))
            ended = self._visits @ self._exits
        except InputError:
            raise self._runs_created("multiply without end") from None
        if ended > 1 + weighting.MOST_ROUNDING + _NOISE:
            raise self._runs_created(f"make {ended:.3g} end for each that starts")

    def _runs_created(self, effect: str) -> InputError:
        rows = some(self.components[self._lost < 0])
        return InputError(f"the rows of {rows} sum to more than 1 and create runs, which {effect}; rescale the rows")


def by_component(values: pd.Series, components: pd.Index, missing: float = np.nan) -> pd.Series:
    """The values in the order of the components."""
    if values.index.equals(components):
        return values
    try:
        return values.reindex(components, fill_value=missing)
    except (TypeError, ValueError):
        raise InputError(f"expected numbers for the components {some(components)}") from None
