"""How far a chain's answer can move: by sampling error in the counts, or by the rounding of printed inputs."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from relkit import checks, data_checks
from relkit.architecture.chain import Architecture, ByComponent, by_component
from relkit.architecture.weights import MOST_ROUNDING, floats_or_nan
from relkit.errors import InputError, nearest

_MOST_DRAWS = 100_000_000


def posterior_failure(
    chain: Architecture,
    failures: ByComponent,
    executions: ByComponent,
    *,
    draws: int = 500,
    prior: float = 0.5,
    rng: checks.Seed = 0,
) -> pd.DataFrame:
    r"""Draw the failure probability of one run from its posterior, under both models.

    .. math:: p_{i\cdot} \sim \operatorname{Dirichlet}(n_{i\cdot} + a), \qquad
        q_i \sim \operatorname{Beta}(f_i + a,\; e_i - f_i + a)

    The Dirichlet is over the transfers that were seen. By the Beta, no component is certain to be perfect.

    Parameters
    ----------
    chain : Architecture
        Its counts are the :math:`n_{ij}`. A component whose transfers sum to 1, give or take 0.02, has probabilities
        and no sample, as from `Architecture.from_matrix` and `parse_transfers`: those are held fixed. Several
        transfers that sum to less are neither, and are refused.
    failures : pandas.Series or dict
        :math:`f_i` by component. One that is left out had none; failures of an unknown one are refused.
    executions : pandas.Series or dict
        :math:`e_i` for every component.
    draws : int, default 500
        The number of draws.
    prior : float, default 0.5
        The pseudo-count :math:`a`.
    rng : int, numpy.random.Generator or None, default 0
        The seed or generator.

    Returns
    -------
    pandas.DataFrame
        A row for each draw, with the columns ``composite`` and ``hierarchical``.

    Examples
    --------
    >>> from relkit.architecture import Architecture, parse_transfers, posterior_failure
    >>> chain = Architecture.from_counts(parse_transfers("main ->[0.1] rare -> End, main -> End"))
    >>> sample = posterior_failure(chain, {"rare": 200}, {"main": 10_000, "rare": 1000}, draws=50)
    >>> print(f"{sample['composite'].median():.2f}")
    0.02
    """
    if not isinstance(chain, Architecture):
        raise InputError(f"chain must be an Architecture, not {type(chain).__name__}")
    draws, prior = checks.whole("draws", draws, 0, _MOST_DRAWS), checks.number("prior", prior, above=0, below=1e100)
    generator = checks.generator(rng)
    failed, passed = _outcomes(chain.components, failures, executions)
    counts, sampled = chain._weights.data, _sampled_edges(chain)
    rows = []
    for _ in range(draws):
        weights = generator.gamma(counts + prior) + np.finfo(float).tiny
        drawn = chain._reweighted(np.where(sampled, weights, counts)) if sampled.any() else chain
        q = pd.Series(generator.beta(failed + prior, passed + prior), chain.components)
        rows.append((drawn.composite_failure(q), drawn.hierarchical_failure(q)))
    return pd.DataFrame(rows, columns=["composite", "hierarchical"], dtype=float)


def rounding_range(function: Callable[[np.ndarray], float], low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    """Find the extremes of a function over inputs that were rounded.

    Over a box as small as a rounding error a smooth function is monotone in each input, so its extremes are at the
    two corners that the signs of its slopes point to. A function seen to leave that range is refused.

    Parameters
    ----------
    function : callable
        Takes an array of inputs and returns a number.
    low, high : array_like
        The least and greatest value of each input.

    Returns
    -------
    least, greatest : float

    Examples
    --------
    >>> from relkit.architecture import rounding_range
    >>> rounding_range(lambda x: x[0] / x[1], low=[1, 4], high=[2, 5])
    (0.2, 0.5)
    """
    low, high = data_checks.numbers("low", low), data_checks.numbers("high", high)
    if not callable(function) or low.ndim != 1 or low.shape != high.shape or (low > high).any():
        raise InputError("give a function, and for each of its inputs a low value and a high one that is no lower")

    def value(inputs: np.ndarray) -> float:
        return checks.number("the function's value", function(inputs))

    middle = low / 2 + high / 2
    inputs, at_middle = np.arange(len(middle)), value(middle)
    raised = np.array([value(np.where(inputs == one, high, middle)) for one in inputs])
    rising = raised > at_middle
    least, greatest = value(np.where(rising, low, high)), value(np.where(rising, high, low))
    seen = [at_middle, least, greatest, *raised.tolist()]
    if max(least - min(seen), max(seen) - greatest) > 1e-9 * max(map(abs, seen)):
        raise InputError("the function is not monotone between low and high, so its extremes are not at the corners")
    return min(seen), max(seen)


def _outcomes(components: pd.Index, failures: ByComponent, executions: ByComponent) -> tuple[np.ndarray, np.ndarray]:
    """The failed and the passed executions of each component."""
    failures = data_checks.labelled("count of failures", failures)
    for name in failures.index[floats_or_nan(failures) != 0]:
        if name not in components:
            raise InputError(f"failures: {name!r} is not a component; the nearest is {nearest(name, components)!r}")
    failed = floats_or_nan(by_component(failures, components, 0))
    executed = floats_or_nan(by_component(data_checks.labelled("count of executions", executions), components))
    if (bad := ~((failed >= 0) & (executed >= failed) & (executed < 1e300))).any():
        raise InputError(f"component {components[bad][0]!r} needs at least as many executions as failures, from 0")
    return failed, executed - failed


def _sampled_edges(chain: Architecture) -> np.ndarray:
    """Whether each edge holds a count. Whole counts that sum to 1 are one certain edge, which no draw would move."""
    totals, allowed = np.bincount(chain._sources, chain._weights.data), MOST_ROUNDING + 1e-9
    if (neither := (totals < 1 - allowed) & (np.bincount(chain._sources) > 1)).any():
        raise InputError(
            f"the transfers out of {chain.components[neither][0]!r} sum to {totals[neither][0]:.3g}, so they are "
            "neither counts nor probabilities"
        )
    return (totals > 1 + allowed)[chain._sources]
