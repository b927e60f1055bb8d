"""A growth model fitted by `fit`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from relkit import checks
from relkit.checks import Seed
from relkit.errors import InputError
from relkit.growth import uncertainty
from relkit.growth.curves import MOST_REMAINING, Curves
from relkit.growth.data import Array, FailureData, checked_data
from relkit.growth.decisions import Estimate
from relkit.growth.interface import FittedModel, Quantity, checked_replicates
from relkit.growth.outlook import quietly
from relkit.growth.times import as_times, shaped_like


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FittedModel):
    """The result of ``fit``: a ``FittedModel`` with named parameters. It can be pickled.

    Each ``Estimate`` carries a profile-likelihood interval: the range of the quantity over the parameters that a
    likelihood-ratio test accepts, traced on a grid to three or four digits. Least-squares fits, and models with more
    than three parameters, get bootstrap percentiles.

    Attributes
    ----------
    status : {"converged", "boundary", "failed"}
        See the notes.
    reason : str
        Which case it is, for any status but "converged".
    curves : object
        The fitted curve in the form that the search uses. Evaluate it through the methods.

    Notes
    -----
    "converged"
        The optimum has finite parameters. That includes beta = 0 in ``inflection_s``.
    "boundary"
        The optimum is a limit of the family, or leaves over 1,000 times the observed failures still to come. The curve,
        error, likelihood and forecasts are right, and ``params`` holds the limits, such as a = ∞. There is no count of
        remaining faults and no rank.
    "failed"
        There is no failure after time 0, or fewer points than parameters, or the wrong kind of data. Every number is
        NaN.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> fit = growth.fit(catalogue.load("tandem_r1"), "goel_okumoto")
    >>> fit.model, fit.status, round(fit.params["a"]), round(fit.aic, 1)
    ('goel_okumoto', 'converged', 122, 85.6)
    """

    curves: Curves
    status: Literal["converged", "boundary", "failed"]
    reason: str
    _kept: dict[Any, Curves] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        model = self.curves.model
        vars(self).update(model=model.name, size=model.size, family=model.same_likelihood_as)
        vars(self).update(data=self.curves.data, method=self.curves.method)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"Fit({self.model}, {self.method}, {self.status}: {self.reason or values})"

    @cached_property
    @quietly
    def params(self) -> dict[str, float]:
        """The parameters of the model's formula by name, in the data's unit of time."""
        values = {name: float(value[0]) for name, value in self.curves.params().items()}
        for total in values.keys() & {"a", "N"}:
            if (
                self.status == "boundary"
                and self.curves.model.finite
                and values[total] > MOST_REMAINING * self.data.failures
            ):
                values[total] = np.inf
        return values

    @cached_property
    @quietly
    def sse(self) -> float:
        """The sum of squared errors of ``mean`` against the cumulative count."""
        errors = self.data.cumulative - self.mean(self.data.times)
        return np.nan if self.status == "failed" else float(errors @ errors)

    @quietly
    def mean(self, t: ArrayLike) -> Any:
        return shaped_like(t, self.curves.mean(as_times(t))[0])

    @quietly
    def intensity(self, t: ArrayLike) -> Any:
        r"""Give the expected failures per unit of time, :math:`\lambda(t) = m'(t)`.

        Parameters
        ----------
        t : float or array_like
            Times since the start of observation, 0 or more.

        Returns
        -------
        float or numpy.ndarray
            The intensity, in the shape of `t`.

        Examples
        --------
        >>> from relkit import catalogue, growth
        >>> fit = growth.fit(catalogue.load("tandem_r1"), "goel_okumoto")
        >>> fit.intensity([0, 10000]).round(3).tolist()
        [0.021, 0.004]
        """
        return shaped_like(t, self.curves.intensity(as_times(t))[0])

    @quietly
    def scores(self, data: FailureData) -> tuple[Array, Array]:
        if checked_data(data).kind != self.data.kind:
            raise InputError(f"a fit to {self.data.kind} cannot score {data.kind}")
        if self.status == "failed":
            return np.full(len(data) + 1, np.nan), np.full(len(data) + 1, np.nan)
        return self.curves.scores(data)

    @quietly
    def draws(self, replicates: int = 1000, rng: Seed = 0) -> Callable[[Array], Array]:
        refits = self._plausible(replicates, rng)

        @quietly
        def means(t: ArrayLike) -> Array:
            times = as_times(t)
            if np.ndim(t) > 1 and np.shape(t)[:-1] not in [(1,), (replicates,)]:
                raise InputError(f"give one row of times, or one for each of the {replicates} curves")
            return refits.mean(times.reshape(np.shape(t) or 1))

        return means

    def intervals(self, level: float = 0.9) -> dict[str, Estimate]:
        """Estimate each parameter with its interval.

        Parameters
        ----------
        level : float, default 0.9
            The coverage of the interval, between 0 and 1.

        Returns
        -------
        dict of str to Estimate
            By the names of ``params``. The numbers are NaN unless the fit converged.

        Examples
        --------
        >>> from relkit import catalogue, growth
        >>> fit = growth.fit(catalogue.load("tandem_r1"), "goel_okumoto")
        >>> [round(faults) for faults in fit.intervals()["a"][:3]]
        [122, 100, 156]
        """
        level = checks.level(level)
        if self.status != "converged":
            return dict.fromkeys(self.params, self._no_answer())
        return {name: self._estimate(lambda c, name=name: c.params()[name], level) for name in self.params}  # type: ignore[misc]

    @property
    def _best(self) -> Curves:
        return self.curves

    def _plausible(self, replicates: int, rng: Seed) -> Curves:
        replicates, generator = checked_replicates(replicates), checks.generator(rng)
        if self.status == "failed":
            return replace(self.curves, scale=np.full((replicates, 1), np.nan))
        if not isinstance(rng, int | np.integer):
            return uncertainty.bootstrap(self.curves, replicates, generator)
        if (replicates, rng) not in self._kept:
            # A stream of its own, apart from the one that draws future counts from the same seed.
            stream = np.random.default_rng([int(rng), 1])
            self._kept[replicates, rng] = uncertainty.bootstrap(self.curves, replicates, stream)
        return self._kept[replicates, rng]

    def _interval(self, quantity: Quantity, level: float) -> Array:
        if self.method != "mle" or self.size > uncertainty.MOST_PROFILED:
            return super()._interval(quantity, level)
        if level not in self._kept:
            self._kept[level] = uncertainty.likelihood_region(self.curves, level)
        values = quantity(self._kept[level])
        return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
