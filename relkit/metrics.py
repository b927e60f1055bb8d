"""Module reliability from class metrics, after Zhang, Lu, Shi and Xu (2021), the jEdit paper.

A table of classes has the columns ``version``, ``class``, ``module`` and ``bug``, and one for each metric.
Reliabilities here are in percent.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import takewhile
from typing import Literal, NamedTuple, get_args, get_origin

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from relkit import checks, data_checks
from relkit.errors import InputError

__all__ = ["Reading", "defect_prone", "influence", "module_reliabilities", "modules_of", "representativeness"]

_LARGEST = 1e100  # of a metric, so that it can be rounded and summed
_USUAL_MOST = 110  # percent; the paper's method overshoots 100 by a few points even on its own data


@dataclass(frozen=True)
class Reading:
    """The choices that the paper leaves open, named as the ``jedit`` notebook's parameters.

    The defaults follow its text as closely as it allows.

    Attributes
    ----------
    thresholds : dict
        The metrics used, with their thresholds. By default ``max_cc`` 15, ``cbo`` 24, ``cam`` 0.5, ``dit`` 6 and
        ``rfc`` 222.
    cam_risky_when : {"below", "above"}
        The side of its threshold on which cohesion is risky. Every other metric is risky above.
    strict_thresholds : bool
        Whether a class exactly at a threshold is safe.
    thresholds_for : {"new", "all", "none"}
        The classes to which thresholds apply.
    bugs_from : {"previous", "same"}
        The version whose bugs mark a class.
    match_by : {"module", "full", "short"}
        How a class is found in the previous version: by its module and short name, which survives a moved package, by
        its full name, or by its short name alone.
    degree : int
        The degree of the fitted polynomials. A module with too few distinct values gets a lower one.
    rfc_fit : {"polynomial", "linear", "square_dropped"}
        How RFC is fitted. The last two imitate the paper's straight line.
    fit_decimals : int or None
        Round the fitted coefficients to this many decimals, as the paper prints them.
    cap_influence : bool
        Whether to cap each metric's influence at 100.

    Examples
    --------
    >>> from relkit import metrics
    >>> metrics.Reading(thresholds={"rfc": 100}, degree=1).match_by
    'module'
    """

    thresholds: Mapping[str, float] = field(
        default_factory=lambda: {"max_cc": 15, "cbo": 24, "cam": 0.5, "dit": 6, "rfc": 222}
    )
    cam_risky_when: Literal["below", "above"] = "below"
    strict_thresholds: bool = True
    thresholds_for: Literal["new", "all", "none"] = "new"
    bugs_from: Literal["previous", "same"] = "previous"
    match_by: Literal["module", "full", "short"] = "module"
    degree: int = 2
    rfc_fit: Literal["polynomial", "linear", "square_dropped"] = "polynomial"
    fit_decimals: int | None = None
    cap_influence: bool = False

    def __post_init__(self) -> None:
        if not hasattr(self.thresholds, "items") or not len(self.thresholds):
            raise InputError("thresholds must map at least one metric to its threshold")
        for metric, threshold in self.thresholds.items():
            if not (isinstance(threshold, float) and np.isinf(threshold)):
                checks.number(f"the threshold of {metric!r}", threshold)
        for choice in fields(self):
            if choice.type is bool or get_origin(choice.type) is Literal:
                data_checks.choice(choice.name, getattr(self, choice.name), get_args(choice.type) or (True, False))
        object.__setattr__(self, "degree", checks.whole("degree", self.degree, 0, 1_000_000))
        if self.fit_decimals is not None:
            object.__setattr__(self, "fit_decimals", checks.whole("fit_decimals", self.fit_decimals, -100, 100))


def modules_of(classes: pd.Series, rule: Mapping[str, str] | None = None) -> pd.Series:
    """Find the module of each dotted class name.

    Parameters
    ----------
    classes : pandas.Series or list of str
        The full names of the classes.
    rule : dict, optional
        Packages and their modules; the longest match wins. The module ``"*"`` makes a module of each sub-package, and
        ``"core"`` of the package itself. The default applies ``"*"`` to the package that all the classes share.

    Returns
    -------
    pandas.Series
        The modules, with NaN where no package of `rule` holds the class.

    Examples
    --------
    >>> from relkit import metrics
    >>> metrics.modules_of(["app.Main", "app.gui.menu.Item", "app.io.File"]).tolist()
    ['core', 'gui', 'io']
    """
    paths = [name.split(".")[:-1] for name in _names(classes)]
    if rule is not None and not isinstance(rule, Mapping):
        raise InputError(f"rule must map packages to modules, not be a {type(rule).__name__}")
    shared = takewhile(lambda parts: len(set(parts)) == 1, zip(*paths, strict=False))
    rule = rule or {".".join(parts[0] for parts in shared): "*"}

    def module(path: list[str]) -> str | None:
        for length in range(len(path), -1, -1):
            if (name := rule.get(".".join(path[:length]))) is not None:
                return [*path, "core"][length] if name == "*" else name
        return None

    return pd.Series(map(module, paths), classes.index if isinstance(classes, pd.Series) else None, dtype="str")


def representativeness(classes: pd.DataFrame, categories: Mapping[str, Sequence[str]]) -> pd.Series:
    r"""Score each metric by its mean absolute Spearman correlation with the others of its category.

    .. math:: s_i = \frac{1}{k - 1} \sum_{j \ne i} \lvert \rho_{ij} \rvert

    A metric that never varies is correlated with nothing, and scores 0, as does one alone in its category.

    Parameters
    ----------
    classes : pandas.DataFrame
        A row for each class and a column for each metric.
    categories : dict
        The names of the :math:`k` metrics in each category.

    Returns
    -------
    pandas.Series
        Scores from 0 to 1, by category and metric.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import metrics
    >>> classes = pd.DataFrame({"cbo": [1, 2, 3], "ca": [9, 5, 1], "ce": [1, 3, 2]})
    >>> metrics.representativeness(classes, {"coupling": ["cbo", "ca", "ce"]})["coupling"].round(2).to_dict()
    {'cbo': 0.75, 'ca': 0.75, 'ce': 0.5}
    """
    if not isinstance(categories, Mapping) or not categories:
        raise InputError("categories must map at least one name to its metrics")
    scores = {}
    for category, listed in categories.items():
        members = list(data_checks.each(f"the metrics of {category!r}", listed))
        table = data_checks.table("the table of classes", classes, members)
        if not members or len(set(members)) < len(members):
            raise InputError(f"category {category!r} must list at least one metric, and none twice")
        values = pd.DataFrame(data_checks.floats(f"the metrics of {category!r}", table[members]), columns=members)
        with_others = values.corr("spearman").abs().mask(np.eye(len(members), dtype=bool))
        scores[category] = with_others.sum() / max(len(members) - 1, 1)
    return pd.concat(scores, names=["category", "metric"])


def defect_prone(current: pd.DataFrame, previous: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Mark the classes that count as defect-prone in Eq. 6.

    By default those are the classes that had a bug in the previous version, and new ones beyond a threshold.

    Parameters
    ----------
    current, previous : pandas.DataFrame
        The classes of one version, and of the version before it.
    reading : Reading
        The thresholds, and how classes and bugs are matched.

    Returns
    -------
    pandas.DataFrame
        True or false for each class of `current` (rows) and each metric (columns).

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import metrics
    >>> previous = pd.DataFrame({"class": ["Buggy", "Big"], "module": "m", "bug": [1, 0]})
    >>> current = pd.DataFrame({"class": ["Buggy", "Big", "New"], "module": "m", "rfc": [5, 50, 50]})
    >>> metrics.defect_prone(current, previous, metrics.Reading({"rfc": 10}))["rfc"].tolist()
    [True, False, True]
    """
    reading = _checked(reading)
    naming = ["class", "module"] if reading.match_by == "module" else ["class"]
    now_bugs, earlier_bugs = (["bug"] * (reading.bugs_from == version) for version in ("same", "previous"))
    current = data_checks.table("the current version", current, [*naming, *now_bugs, *reading.thresholds.keys()])
    previous = data_checks.table("the previous version", previous, [*naming, *earlier_bugs])
    names = pd.factorize(np.append(_keys(current, reading), _keys(previous, reading)))[0]
    bugs = data_checks.floats("column 'bug'", (current if now_bugs else previous)["bug"])
    now = _Version(names[: len(current)], bugs, _metrics(current, reading))
    prone = _prone(now, _Version(names[len(current) :], bugs, {}), reading)
    return pd.DataFrame(prone, current.index)


def influence(values: ArrayLike, prone: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    r"""Compute the reliability influence of each value of a metric in one module (Eq. 6).

    .. math:: \mathit{RI}(v) = 100 \left(1 - \frac{\mathit{dpc}(v)}{n}\right)

    Of the module's :math:`n` classes, :math:`\mathit{dpc}(v)` are defect-prone and have the value :math:`v`.

    Parameters
    ----------
    values : array_like
        The metric for each class of the module.
    prone : array_like of bool
        Whether each class is defect-prone.

    Returns
    -------
    distinct : numpy.ndarray
        The distinct values, to the paper's three decimals, in rising order.
    influence : numpy.ndarray
        The influence at each, in percent.

    Examples
    --------
    >>> from relkit import metrics
    >>> metrics.influence([3, 1, 3, 3], [True, False, True, False])
    (array([1., 3.]), array([100.,  50.]))
    """
    values, flags = data_checks.numbers("values", values, -_LARGEST, _LARGEST), data_checks.floats("prone", prone)
    if values.ndim != 1 or flags.shape != values.shape or not np.isin(flags, (0, 1)).all():
        raise InputError("give one value and one flag, true or false, for each class")
    return _influences(np.zeros(len(values), dtype=int), values.round(3), flags)[1:]


def module_reliabilities(
    classes: pd.DataFrame, reading: Reading | None = None, *, divide_by: Literal["module", "value"] = "module"
) -> pd.DataFrame:
    r"""Compute the reliability of every module in every version (Eq. 6 to 8).

    For each of the :math:`k` metrics a polynomial :math:`f_i` is fitted to the module's `influence`, and read at the
    module's mean value:

    .. math:: R = \frac{1}{k} \sum_i f_i(\bar v_i)

    Nothing bounds the polynomials, so the paper's method can give a value above 100.

    Parameters
    ----------
    classes : pandas.DataFrame
        The table of classes, oldest version first. The first version only supplies bugs to the second, unless it is
        the only one: then all its classes are new. Classes with no module are left out.
    reading : Reading, optional
        The choices that the paper leaves open.
    divide_by : {"module", "value"}, default "module"
        Eq. 6 divides the defect-prone classes at a value by all the classes of the module, so a large module scores
        nearly 100 even if every class is defect-prone. ``"value"`` repairs that: it divides by the classes at the
        value. This is not the paper's method.

    Returns
    -------
    pandas.DataFrame
        Percent, by module (rows) and version (columns); NaN where a version lacks the module.

    Warns
    -----
    RuntimeWarning
        If a value is below 0 or above 110, as can happen in a small module with one far outlier. The method has
        failed for that module; the value is returned as it is, and the other modules are not affected.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import metrics
    >>> classes = pd.DataFrame({"version": "1.0", "class": list("ABCD"), "module": "gui", "bug": 0})
    >>> metrics.module_reliabilities(classes.assign(rfc=[2, 4, 6, 20]), metrics.Reading({"rfc": 10})).round(1)
             1.0
    module
    gui     98.7
    """
    reading = _checked(Reading() if reading is None else reading)
    data_checks.choice("divide_by", divide_by, ("module", "value"))
    columns = ["version", "class", "module", "bug", *reading.thresholds.keys()]
    classes = data_checks.table("the table of classes", classes, columns)
    try:
        version_of, versions = pd.factorize(classes["version"])
        module_of, modules = pd.factorize(classes["module"], sort=True)
    except TypeError:
        raise InputError("versions and modules must be named by strings or numbers") from None
    if (version_of < 0).any():
        raise InputError(f"class {classes['class'].iloc[version_of.argmin()]!r} has no version")
    names, bugs = pd.factorize(_keys(classes, reading))[0], data_checks.floats("column 'bug'", classes["bug"])
    metrics, first = _metrics(classes, reading), int(len(versions) > 1)
    results = np.full((len(modules), len(versions)), np.nan)
    for version in range(first, len(versions)):
        rows, before = (version_of == version) & (module_of >= 0), version_of == version - 1
        if rows.any():
            now = _Version(names[rows], bugs[rows], {metric: values[rows] for metric, values in metrics.items()})
            prone = _prone(now, _Version(names[before], bugs[before], {}), reading)
            present, module = np.unique(module_of[rows], return_inverse=True)
            fitted = [
                _at_means(name, module, now.metrics[name].round(3), prone[name], reading, divide_by) for name in prone
            ]
            results[present, version] = np.mean(fitted, axis=0)
    table = pd.DataFrame(results[:, first:], pd.Index(list(modules), name="module"), list(versions[first:]))
    if (wild := ((results < 0) | (results > _USUAL_MOST)).any(axis=1)).any():
        problem = f"{data_checks.some(modules[wild])} a reliability below 0 or above {_USUAL_MOST}"
        warnings.warn(f"The polynomials give {problem}; lower the degree.", RuntimeWarning, stacklevel=2)
    return table.dropna(how="all")


class _Version(NamedTuple):
    names: np.ndarray  # codes, equal for classes that match
    bugs: np.ndarray
    metrics: dict[str, np.ndarray]


def _prone(current: _Version, previous: _Version, reading: Reading) -> dict[str, np.ndarray]:
    if reading.bugs_from == "previous":
        had_bug = data_checks.numbers("column 'bug'", previous.bugs, 0) > 0
        buggy = np.isin(current.names, previous.names[had_bug])
    else:
        buggy = data_checks.numbers("column 'bug'", current.bugs, 0) > 0
    tested = {"new": ~np.isin(current.names, previous.names), "all": True, "none": False}[reading.thresholds_for]
    prone = {}
    for metric, threshold in reading.thresholds.items():
        values = data_checks.numbers(f"column {metric!r}", current.metrics[metric], -_LARGEST, _LARGEST)
        excess = (values - float(threshold)) * (-1 if metric == "cam" and reading.cam_risky_when == "below" else 1)
        prone[metric] = buggy | (tested & (excess > 0 if reading.strict_thresholds else excess >= 0))
    return prone


def _influences(
    module: np.ndarray, values: np.ndarray, prone: np.ndarray, divide_by: str = "module"
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eq. 6 for all modules at once: the module, value and influence of each point, sorted in that order."""
    distinct, which = np.unique(values, return_inverse=True)
    points, point = np.unique(module * len(distinct) + which, return_inverse=True)
    owner, value = np.divmod(points, len(distinct))
    classes = np.bincount(module)[owner] if divide_by == "module" else np.bincount(point)
    return owner, distinct[value], 100 * (1 - np.bincount(point, prone) / classes)


def _at_means(
    metric: str, module: np.ndarray, values: np.ndarray, prone: np.ndarray, reading: Reading, divide_by: str
) -> np.ndarray:
    """Eq. 7 for each module, at its mean value of the metric."""
    variant = reading.rfc_fit if metric == "rfc" else "polynomial"
    means = np.bincount(module, values) / np.bincount(module)
    try:
        with np.errstate(over="raise"):
            points = _influences(module, values, prone, divide_by)
            coefficients = _polyfits(*points, 1 if variant == "linear" else reading.degree)
            coefficients = coefficients[:, : 2 if variant == "square_dropped" else None]
            if reading.fit_decimals is not None:
                coefficients = coefficients.round(reading.fit_decimals)
            # Rounded, so that modules with equal values tie in a ranking on every machine.
            fitted = polyval(means, coefficients.T, tensor=False).round(8)
    except FloatingPointError:
        raise InputError(f"the values of {metric!r} are too large for a polynomial of this degree") from None
    return np.minimum(fitted, 100) if reading.cap_influence else fitted


def _polyfits(group: np.ndarray, x: np.ndarray, y: np.ndarray, degree: int) -> np.ndarray:
    """NumPy's `polyfit` for each sorted group of points, in one call. A group with few points gets a lower degree."""
    sizes = np.bincount(group)
    powers = np.arange(min(degree + 1, sizes.max()))
    place = np.arange(len(group)) - (sizes.cumsum() - sizes)[group]
    design, heights = np.zeros((len(sizes), sizes.max(), len(powers))), np.zeros((len(sizes), sizes.max()))
    design[group, place] = np.vander(x, len(powers), increasing=True) * (powers < sizes[group, None])
    heights[group, place] = y
    lengths = np.sqrt(np.square(design).sum(axis=1))
    lengths[lengths == 0] = 1
    left, singular, right = np.linalg.svd(design / lengths[:, None], full_matrices=False)
    singular[singular <= singular[:, :1] * sizes[:, None] * np.finfo(float).eps] = np.inf
    coefficients = np.einsum("gkp,gk->gp", right, np.einsum("gnk,gn->gk", left, heights) / singular) / lengths
    return coefficients * (powers < sizes[:, None])


def _checked(reading: Reading) -> Reading:
    if not isinstance(reading, Reading):
        raise InputError(f"reading must be a Reading, not {type(reading).__name__}")
    return reading


def _metrics(classes: pd.DataFrame, reading: Reading) -> dict[str, np.ndarray]:
    return {name: data_checks.floats(f"column {name!r}", classes[name]) for name, _ in reading.thresholds.items()}


def _names(classes: pd.Series) -> list[str]:
    names = classes.tolist() if isinstance(classes, pd.Series) else list(data_checks.each("classes", classes))
    if unnamed := [name for name in names if not isinstance(name, str)]:
        raise InputError(f"a class must be named by a string, not {unnamed[0]!r}")
    return names


def _keys(classes: pd.DataFrame, reading: Reading) -> np.ndarray:
    keys = _names(classes["class"])
    if reading.match_by != "full":
        keys = [name.rpartition(".")[2] for name in keys]
    if reading.match_by == "module":
        keys = [f"{module} {name}" for module, name in zip(classes["module"].tolist(), keys, strict=True)]
    return np.array(keys, dtype=object)
