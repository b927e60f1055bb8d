"""The built-in models, each as one definition.

`printed` is the formula as the literature prints it. `curve` is the same function of u = t / T, in parameters that
stay accurate at the limits of the family, and `params` turns those into the printed ones.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy import exp, expm1, log, log1p
from scipy.special import erfcx, gammainc, gammaln, ndtr

from relkit.errors import InputError, nearest
from relkit.growth.data import Array
from relkit.growth.model import EDGE, Axis, GapModel, Model

# An axis is (map to the parameter, low end, high end, starting grid). Each map makes a step of 1 change the curve
# about equally everywhere. Each grid is dense where real logs have their optima, and sparse out to steep curves.

# Rate × observed time, from 0, a straight line, to e^50, a step at the very start.
RATE = Axis(expm1, EDGE, 50, tuple(log1p([0.1, 0.6, 1.3, 2.3, 4, 7, 12, 22, 45, 120, 500, 1e4, 1e7])))
# 1/σ² of a normal density, from 0, an exponential, to e^30, a spike of width 3e-7.
SQUARED_RATE = Axis(expm1, EDGE, 30, tuple(log1p([0.01, 0.1, 0.4, 1, 2.5, 6, 15, 40, 120, 500, 5e3, 1e5])))
# From 0 to about e^600, since e^6.4 ≈ 600: a steep curve needs such numbers.
ODDS = Axis(lambda x: expm1(expm1(x)), EDGE, 6.4, (0.02, 0.25, 0.5, 0.7, 0.9, 1.1, 1.35, 1.6, 1.9, 2.3, 2.9, 3.8))
# An exponent of time, from e^-20, a step at the start, to e^9 ≈ 8,000, a step later on.
POWER = Axis(exp, -20, 9, tuple(log([0.05, 0.2, 0.4, 0.6, 0.8, 1, 1.3, 1.7, 2.4, 3.6, 6, 12, 40])))
# The slope of a log density, of either sign. It reaches ±e^30 / 2, to put the narrowest spike at half time.
SIGNED = Axis(np.sinh, -30, 30, (-9, -6, -4.5, -3.5, -2.7, -2, -1.3, -0.6, 0, 0.4, 0.8, 1.4, 2.1, 3, 4, 5.5, 8))
# A mixture of the two curves at its ends, which are on the grid because the best fit is often one of them.
SHARE = Axis(np.asarray, EDGE, 1 - EDGE, (EDGE, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1 - EDGE))

_LOG_RANGE = 600  # floats reach e^±709; this leaves room for the factors that multiply such a number
_SURE_Z = 9  # Φ(9) is 1 to the last digit, and stopping there keeps erfcx from overflowing

#: The built-in models by name: those of ``NHPP_MODELS``, and two of the rate between fixes.
MODELS: dict[str, Model] = {}


def _add(model: Model) -> None:
    MODELS[model.name] = replace(model, built_in=True, remake=partial(find, model.name))


def find(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise InputError(f"a model is a name from growth.MODELS or a result of define_model, not {model!r}")
    if model not in MODELS:
        raise InputError(f"unknown model {model!r}; the nearest valid one is {nearest(model, MODELS)!r}")
    return MODELS[model]


def _decay(x: Any) -> Array:
    """1 - e^-x, accurate for small x."""
    return -expm1(-x)


def _log_beta(b: Array, lag: Array) -> Array:
    """ln β of a logistic curve, from -∞ at lag 0 (exponential decay) to +∞ at lag 1 (exponential growth)."""
    turn = expm1(lag * log1p(b))
    return turn + log(expm1(-turn) / expm1((1 + b) * expm1((lag - 1) * log1p(b))))


def _logistic(u: Any, b: Array, lag: Array) -> Array:
    """The logistic curve, as a share of its value at u = 1."""
    z = _log_beta(b, lag)
    return 1 / (1 / (1 + exp(z - b)) + exp(z - b * u - np.logaddexp(0, z - b)))


def _inflection_log_slope(u: Any, b: Array, lag: Array) -> Array:
    z = _log_beta(b, lag)
    distance = abs(z - b * u)
    return log(b) + np.logaddexp(0, -z) + np.logaddexp(0, z - b) - distance - 2 * log1p(exp(-distance))


def _normal(y: Any, slope: Array, s: Array) -> Array:
    """Φ(z + s y) / Φ(z) with z = -slope / s, accurate as s → 0."""
    z = np.minimum(-slope / s, _SURE_Z)
    d = np.minimum(s * y + (-slope / s - z), _SURE_Z - z)
    return erfcx((z + d) * -(0.5**0.5)) / erfcx(z * -(0.5**0.5)) * exp(-d * (z + 0.5 * d))


def _normal_log_slope(y: Any, slope: Array, s: Array) -> Array:
    z = np.minimum(-slope / s, _SURE_Z)
    d = s * y + (-slope / s - z)
    return log(s * (2 / np.pi) ** 0.5 / erfcx(z * -(0.5**0.5))) - d * (z + 0.5 * d)


def _from_lower_tail(u: Any, slope: Array, v: Array) -> tuple[Array, Array, Array]:
    """Arguments of `_normal` for a density exp(slope u - v u² / 2), mirrored if it falls, for accuracy."""
    rises = slope > v / 2
    return np.where(rises, u - 1, -u), np.where(rises, slope - v, -slope), v**0.5


def _truncated_normal(u: Any, slope: Array, v: Array) -> Array:
    return abs(_normal(*_from_lower_tail(u, slope, v)) - _normal(*_from_lower_tail(0.0, slope, v)))


def _gompertz_log(u: Any, s: Array, start: Array) -> Array:
    """ln of the Gompertz curve as a share of its value at u = 1; `start` is its relative growth at u = 0."""
    return start / s * exp(-s * np.minimum(u, 1)) * expm1(-s * abs(1 - u)) * np.sign(1 - u)


def _gumbel_hazard(u: Any, s: Array, r: Array) -> Array:
    return r / expm1(-s) * exp(s * (u - 1)) * expm1(-s * u)


def _gamma_rate(b: Array, c: Array) -> Array:
    """The rate b, raised by about the least at which P(c, b) stays above e^-600 and so does not underflow."""
    depth = _LOG_RANGE / c
    return b + c * exp(-((depth * (depth + 2)) ** 0.5))


# fmt: off
_add(Model(
    "musa_okumoto", "a ln(1 + bt)",
    printed=lambda t, a, b: a * log(1 + b * t),
    axes=(ODDS,),
    curve=lambda u, b: log1p(b * u),
    log_slope=lambda u, b: -log(1 / b + u),
    params=lambda end, b: {"a": 1.0, "b": b / end},
    finite=False,
))
# `lag` places the point of inflection: see _log_beta. At 0 the curve is goel_okumoto, a member of the family.
_add(Model(
    "inflection_s", "a (1 − exp(−bt)) / (1 + β exp(−bt))",
    printed=lambda t, a, b, beta: a * (1 - exp(-b * t)) / (1 + beta * exp(-b * t)),
    axes=(RATE, replace(SHARE, low_is_member=True)),
    curve=lambda u, b, lag: _decay(b * u) * _logistic(u, b, lag),
    log_slope=_inflection_log_slope,
    params=lambda end, b, lag: {"b": b / end, "beta": exp(_log_beta(b, lag))},
))
_add(Model(
    "goel_okumoto", "a (1 − exp(−bt))",
    printed=lambda t, a, b: a * (1 - exp(-b * t)),
    axes=(RATE,),
    curve=lambda u, b: _decay(b * u),
    log_slope=lambda u, b: log(b) - b * u,
    params=lambda end, b: {"b": b / end},
))
_add(Model(
    "delayed_s", "a (1 − (1 + bt) exp(−bt))",
    printed=lambda t, a, b: a * (1 - (1 + b * t) * exp(-b * t)),
    axes=(RATE,),
    curve=lambda u, b: gammainc(2, b * u),
    log_slope=lambda u, b: 2 * log(b) + log(u) - b * u,
    params=lambda end, b: {"b": b / end},
))
# Here and in loglogistic, r is the term in t^c at the end of observation.
_add(Model(
    "generalized_goel", "a (1 − exp(−b t^c))",
    printed=lambda t, a, b, c: a * (1 - exp(-b * t**c)),
    axes=(ODDS, POWER),
    curve=lambda u, r, c: -expm1(-r * exp(c * log(u))),
    log_slope=lambda u, r, c: log(r * c) + (c - 1) * log(u) - r * exp(c * log(u)),
    params=lambda end, r, c: {"b": exp(log(r) - c * log(end)), "c": c},
))
_add(Model(
    "gompertz", "a k^(b^t)",
    printed=lambda t, a, b, k: a * k ** (b**t),
    axes=(RATE, ODDS),
    curve=lambda u, s, start: exp(_gompertz_log(u, s, start)) * -expm1(start / s * expm1(-s * u)),
    log_slope=lambda u, s, start: log(start) - s * u + _gompertz_log(u, s, start),
    params=lambda end, s, start: {"b": exp(-s / end), "k": exp(-start / s)},
    offset=lambda s, start: exp(start / s * expm1(-s)),
))
_add(Model(
    "logistic", "a / (1 + k exp(−bt))",
    printed=lambda t, a, b, k: a / (1 + k * exp(-b * t)),
    axes=(RATE, SHARE),
    curve=MODELS["inflection_s"].curve,
    log_slope=_inflection_log_slope,
    params=lambda end, b, lag: {"b": b / end, "k": exp(_log_beta(b, lag))},
    offset=lambda b, lag: exp(-_log_beta(b, lag)) + exp(-b),
    same_likelihood_as="inflection_s",
))
# Here and in pareto, h is the intensity's relative fall at u = 0, and both ends of q are limits.
_add(Model(
    "yamada_exponential", "a (1 − exp(−r (1 − exp(−βt))))",
    printed=lambda t, a, r, beta: a * (1 - exp(-r * (1 - exp(-beta * t)))),
    axes=(RATE, SHARE),
    curve=lambda u, h, q: -expm1((1 - q) / q * expm1(-h * q * u)),
    log_slope=lambda u, h, q: log(h * (1 - q)) - h * q * u + (1 - q) / q * expm1(-h * q * u),
    params=lambda end, h, q: {"a": 1.0, "r": (1 - q) / q, "beta": h * q / end},
    second_starts=(0.12, 0.88),  # both ends of q give goel_okumoto, and a shallow dip can lie just inside either
))
#: The names of the eight models that the growth study compares.
PAPER_MODELS = tuple(MODELS)

_add(Model(
    "gamma", "a P(c, bt), P the regularised incomplete gamma function",
    printed=lambda t, a, b, c: a * gammainc(c, b * t),
    axes=(RATE, POWER),
    curve=lambda u, b, c: gammainc(c, _gamma_rate(b, c) * u),
    log_slope=lambda u, b, c: c * log(_gamma_rate(b, c)) - gammaln(c) + (c - 1) * log(u) - _gamma_rate(b, c) * u,
    params=lambda end, b, c: {"b": _gamma_rate(b, c) / end, "c": c},
))
_add(Model(
    "pareto", "a (1 − (1 + bt)^−c)",
    printed=lambda t, a, b, c: a * (1 - (1 + b * t) ** -c),
    axes=(RATE, SHARE),
    curve=lambda u, h, q: -expm1((q - 1) / q * log1p(h * q * u)),
    log_slope=lambda u, h, q: log(h * (1 - q)) - log1p(h * q * u) / q,
    params=lambda end, h, q: {"b": h * q / end, "c": (1 - q) / q},
))
# Here and in lognormal, the density is exp(slope y - v y² / 2), in y = u or y = ln u.
_add(Model(
    "truncated_normal", "a (Φ((t − μ)/σ) − Φ(−μ/σ)) / Φ(μ/σ)",
    printed=lambda t, a, mu, sigma: a * (ndtr((t - mu) / sigma) - ndtr(-mu / sigma)) / ndtr(mu / sigma),
    axes=(SIGNED, SQUARED_RATE),
    curve=_truncated_normal,
    log_slope=lambda u, slope, v: _normal_log_slope(*_from_lower_tail(u, slope, v)),
    params=lambda end, slope, v: {"mu": end * slope / v, "sigma": end / v**0.5},
))
_add(Model(
    "lognormal", "a Φ((ln t − μ)/σ)",
    printed=lambda t, a, mu, sigma: a * ndtr((log(t) - mu) / sigma),
    axes=(SIGNED, SQUARED_RATE),
    curve=lambda u, slope, v: _normal(log(u), slope, v**0.5),
    log_slope=lambda u, slope, v: _normal_log_slope(log(u), slope, v**0.5) - log(u),
    params=lambda end, slope, v: {"mu": log(end) + slope / v, "sigma": v**-0.5},
))
_add(Model(
    "loglogistic", "a / (1 + (bt)^−c)",
    printed=lambda t, a, b, c: a / (1 + (b * t) ** -c),
    axes=(ODDS, POWER),
    curve=lambda u, r, c: 1 / (1 + exp(-log(r) - c * log(u))),
    log_slope=lambda u, r, c: log(r * c) + (c - 1) * log(u) - 2 * log1p(r * exp(c * log(u))),
    params=lambda end, r, c: {"b": r ** (1 / c) / end, "c": c},
))
# The first shape parameter is the curve's elasticity at u = 1, from e^-548 to e^10. The exponent ends where POWER does.
_add(Model(
    "frechet", "a exp(−(bt)^−c)",
    printed=lambda t, a, b, c: a * exp(-((b * t) ** -c)),
    axes=(
        Axis(lambda x: exp(np.sinh(x)), -7, 3, (-4.5, -3.3, -2.5, -1.9, -1.4, -1, -0.6, -0.2, 0.2, 0.7, 1.3)),
        replace(RATE, high=9, grid=tuple(log1p([0.01, 0.1, 0.25, 0.45, 0.7, 1.1, 1.7, 3, 6, 15, 50]))),
    ),
    curve=lambda u, e, c: exp(-e / c * expm1(-c * log(u))),
    log_slope=lambda u, e, c: log(e) - (c + 1) * log(u) - e / c * expm1(-c * log(u)),
    params=lambda end, e, c: {"b": (e / c) ** (-1 / c) / end, "c": c},
))
# r is c (exp(bt) - 1) at the end of observation.
_add(Model(
    "truncated_gumbel_min", "a (1 − exp(−c (exp(bt) − 1)))",
    printed=lambda t, a, b, c: a * (1 - exp(-c * (exp(b * t) - 1))),
    axes=(RATE, ODDS),
    curve=lambda u, s, r: _decay(_gumbel_hazard(u, s, r)),
    log_slope=lambda u, s, r: log(r * s / _decay(s)) + s * (u - 1) - _gumbel_hazard(u, s, r),
    params=lambda end, s, r: {"b": s / end, "c": r / expm1(s)},
))
_add(Model(
    "power_law", "a t^b",
    printed=lambda t, a, b: a * t**b,
    axes=(POWER,),
    curve=lambda u, b: exp(b * log(u)),
    log_slope=lambda u, b: log(b) + (b - 1) * log(u),
    params=lambda end, b: {"a": exp(-b * log(end)), "b": b},
    finite=False,
))
#: The names of the sixteen Poisson process models, which suit both kinds of data and both methods.
NHPP_MODELS = tuple(MODELS)

# `left` is the share of all faults that remains after the observed failures.
_add(GapModel(
    "jelinski_moranda", "rate φ (N − i) after i fixes",
    printed=lambda i, N, phi: phi * (N - i),
    axes=(replace(SHARE, low_is_member=True),),
    curve=lambda u, rate, fall: _decay(rate * fall * u) / fall,
    log_slope=lambda u, rate, fall: log(rate) - rate * fall * u,
    params=lambda rate, fall: {"N": 1 / fall, "phi": rate * fall},
    step=lambda share, left: (1 - share) + left * share,
    fall=lambda share, left: (1 - left) / ((1 - share) + left * share),
    variance=lambda u, rate, fall: _decay(rate * fall * u) * exp(-rate * fall * u) / fall,
))
# Its mean and variance have no closed form; these are their expansions for a small fall per fix.
# Over the observed fixes the rate falls by e^-b, and b ends at e^6 ≈ 400 so that this does not underflow.
_add(GapModel(
    "geometric", "rate D k^i after i fixes",
    printed=lambda i, D, k: D * k**i,
    axes=(replace(RATE, high=6, grid=RATE.grid[:10]),),
    curve=lambda u, rate, fall: log1p(rate * fall * u) / fall,
    log_slope=lambda u, rate, fall: log(rate) - log1p(rate * fall * u),
    params=lambda rate, fall: {"D": rate, "k": exp(-fall)},
    step=lambda share, b: exp(-b * share),
    fall=lambda share, b: b,
    variance=lambda u, rate, fall: _decay(2 * log1p(rate * fall * u)) / (2 * fall),
    finite=False,
))
# fmt: on
