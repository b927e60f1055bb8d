"""One run of the study: its parameters, its data, and the results that several exhibits share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import pandas as pd

from relkit import metrics
from relkit.architecture import Architecture, parse_transfers
from relkit.errors import InputError, nearest
from relkit.files import bundled_table
from relkit.papers.jedit import graphs, prediction
from relkit.papers.jedit.classes import promise, read_classes
from relkit.papers.jedit.printed import Paper, WorkedExample, metric_categories
from relkit.readers import read_text

PROJECTS = ("jedit", "ant", "camel")
LATEST = "4.3"  # the only version for which the paper prints transfers
HALF_DIGIT = 0.0005  # of the paper's three decimals
ENDING_CHANCES = [0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0]
# Changes to one choice of `metrics.Reading`: those that the paper's text allows, and those that go against it.
OPEN_READINGS: list[tuple[str, Any]] = [
    ("fit_decimals", 3),
    ("rfc_fit", "linear"),
    ("rfc_fit", "square_dropped"),
    ("degree", 1),
    ("degree", 0),
    ("cap_influence", True),
    ("cam_risky_when", "above"),
    ("strict_thresholds", False),
    ("match_by", "full"),
    ("match_by", "short"),
]
CONTRARY_READINGS = [("thresholds_for", "none"), ("thresholds_for", "all"), ("bugs_from", "same")]


@dataclass(frozen=True)
class Settings:
    """The notebook's parameters, other than those of `metrics.Reading`."""

    class_metrics: str | None = None
    module_rule: Mapping[str, str] | None = None
    transfers: str | None = None
    transfers_file: str | None = None
    start: str = "msg"
    end: str = "C"
    ending: str = "shared"
    split: str = "equal"
    printed_msg_edges: bool | None = None
    core_reliability: float = 100
    step: float = -0.005
    replicates: int = 1000
    seed: int = 1


class Run:
    def __init__(self, parameters: Mapping[str, Any], fetched: bool) -> None:
        self.settings = settings = Settings(**_fields_of(Settings, parameters))
        if settings.transfers and settings.transfers_file:
            raise InputError("give at most one of 'transfers' and 'transfers_file'")
        choices = _fields_of(metrics.Reading, parameters)
        if "thresholds" in choices:
            choices["thresholds"] = {metric.lower(): limit for metric, limit in choices["thresholds"].items()}
        self.reading = metrics.Reading(**choices)
        self.paper = Paper.read()
        self.example = WorkedExample(self.paper)
        self.projects = self._own_project() if settings.class_metrics else _promise_projects(fetched)
        self.classes = self._studied_classes()
        self.is_jedit = self.classes is not None and not settings.class_metrics and not settings.module_rule

    @cached_property
    def versions(self) -> dict[str, pd.DataFrame]:
        return {} if self.classes is None else prediction.by_version(self.classes)

    @cached_property
    def latest(self) -> pd.DataFrame:
        return list(self.versions.values())[-1]

    @cached_property
    def has_all_metrics(self) -> bool:
        needed = {metric for members in metric_categories().values() for metric in members}
        return self.classes is not None and needed <= set(self.classes)

    @cached_property
    def selection(self) -> pd.DataFrame:
        """The most representative metric of each category, under two groupings."""
        categories = metric_categories()
        groupings = {"selected": categories, "without MOA": categories | {"inheritance": ["dit", "noc", "mfa"]}}
        table = pd.DataFrame({"members": {name: ", ".join(members).upper() for name, members in categories.items()}})
        for name, grouping in groupings.items():
            scores = metrics.representativeness(self.latest, grouping)
            table[name] = [scores[category].idxmax().upper() for category in categories]
        return table.rename_axis("category")

    @cached_property
    def computed(self) -> pd.DataFrame:
        """Our Table V."""
        return prediction.ratings(self.classes, self.reading)

    @cached_property
    def by_open_reading(self) -> dict[str, pd.DataFrame]:
        """Our Table V under this run's reading, and under each other that the text allows."""
        return {"as above": self.computed} | self.by_reading(OPEN_READINGS)

    def by_reading(self, changes: Sequence[tuple[str, Any]]) -> dict[str, pd.DataFrame]:
        readings = {f"{name} = {value}": replace(self.reading, **{name: value}) for name, value in changes}
        return {label: prediction.ratings(self.classes, reading) for label, reading in readings.items()}

    @cached_property
    def gaps(self) -> pd.Series:
        """The distance of each cell of our Table V from the printed one."""
        return (self.computed - self.paper.table_5).stack().dropna().abs()

    @cached_property
    def forced(self) -> pd.Series:
        """The printed cells of Table V for which Eq. 6 to 8 must give 100%."""
        return forced_cells(self.versions, self.paper.table_5)

    @cached_property
    def reliabilities(self) -> dict[str, pd.DataFrame]:
        return {name: prediction.ratings(table, self.reading) for name, table in self.projects.items()}

    @cached_property
    def against_size(self) -> pd.DataFrame:
        return prediction.against_size(self.projects, self.reliabilities, self.settings.replicates, self.settings.seed)

    def printed(self, version: str) -> pd.Series:
        return self.paper.reliabilities(version, self.settings.core_reliability)

    def chain(self, version: str, ending: str | None = None) -> Architecture:
        """The graph that the parameters choose."""
        settings = self.settings
        return graphs.measured(version, ending or settings.ending, settings.split, settings.printed_msg_edges)

    @property
    def agrees_with_paper(self) -> bool:
        return self.settings.printed_msg_edges is None and self.settings.split == "equal"

    @cached_property
    def agreeing(self) -> dict[str, dict[str, Architecture]]:
        """By version, and then by name."""
        return {version: graphs.agreeing(version, self.printed(version)) for version in self.paper.table_5}

    @cached_property
    def system(self) -> pd.Series:
        return pd.Series({v: 100 * self.chain(v).composite(self.printed(v)) for v in self.paper.table_5})

    @cached_property
    def by_graph(self) -> pd.DataFrame:
        """The system's reliability in percent, by agreeing graph (rows) and version."""
        table = {}
        for version, chains in self.agreeing.items():
            r = self.printed(version)
            table[version] = {name: 100 * chain.composite(r) for name, chain in chains.items()}
        return pd.DataFrame(table).rename_axis("graph")

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return graphs.criticality_ranks(self.agreeing[LATEST], self.printed(LATEST))

    @cached_property
    def criticality(self) -> pd.DataFrame:
        return graphs.criticality(self.chain(LATEST), self.printed(LATEST), self.settings.step)

    def ceilings(self, version: str = LATEST) -> pd.Series:
        """In percent, with a perfect core, so that they hold whatever the missing row of Table V is."""
        return 100 * graphs.ceilings(self.paper.reliabilities(version))

    @cached_property
    def bounds(self) -> pd.DataFrame:
        printed = self.paper.figure_6["structural"]
        table = printed.to_frame("printed system")
        table["core would need"] = 100 * printed / self.paper.table_5.loc["msg"]
        if self.is_jedit:
            table["core, computed"] = self.computed.loc["core"].clip(upper=100)
        table["best case, with the three transfers"] = [self.ceilings(version).max() for version in table.index]
        return table

    @cached_property
    def by_ending_chance(self) -> pd.DataFrame:
        table = {
            version: graphs.by_ending_chance(self.chain(version, "shared"), self.printed(version), ENDING_CHANCES)
            for version in self.paper.table_5
        }
        return pd.DataFrame(table, ENDING_CHANCES)

    @cached_property
    def own_system(self) -> tuple[Architecture, pd.Series] | None:
        """The reader's transfers, and the latest reliabilities."""
        settings = self.settings
        if not (settings.transfers or settings.transfers_file):
            return None
        text = settings.transfers or read_text(str(settings.transfers_file))
        chain = Architecture.from_counts(parse_transfers(text), str(settings.start), str(settings.end))
        return chain, self.printed(LATEST) if self.classes is None else (self.computed.iloc[:, -1] / 100).clip(0, 1)

    @cached_property
    def own_reliability(self) -> float | None:
        return 100 * self.own_system[0].composite(self.own_system[1]) if self.own_system else None

    def _own_project(self) -> dict[str, pd.DataFrame]:
        classes = read_classes(str(self.settings.class_metrics), self.reading.thresholds)
        return {"yours": _with_modules(classes, self.settings.module_rule)}

    def _studied_classes(self) -> pd.DataFrame | None:
        classes = self.projects.get("yours", self.projects.get("jedit"))
        if classes is None:
            return None
        if unknown := [metric for metric in self.reading.thresholds if metric not in classes]:
            advice = f"the nearest valid one is {nearest(unknown[0], classes)!r}"
            raise InputError(f"parameter 'thresholds': no metric {unknown[0]!r}; {advice}")
        return _with_modules(classes, self.settings.module_rule) if self.settings.module_rule else classes


def forced_cells(versions: Mapping[str, pd.DataFrame], table: pd.DataFrame) -> pd.Series:
    """The cells of `table` whose module has no new class, and no class that had a bug in the version before."""
    untouched = {
        version: now["class"].isin(before.loc[before["bug"] == 0, "class"]).groupby(now["module"]).all()
        for (_, before), (version, now) in pairwise(versions.items())
    }
    return table.where(pd.DataFrame(untouched).reindex_like(table).eq(True)).stack().dropna()


def _promise_projects(fetched: bool) -> dict[str, pd.DataFrame]:
    rules = bundled_table("jedit/module_rules.csv").set_index(["project", "package"])["module"].sort_index()
    tables = {name: promise(name) for name in PROJECTS if fetched}
    return {name: _with_modules(table, rules[name].to_dict()) for name, table in tables.items() if table is not None}


def _with_modules(classes: pd.DataFrame, rule: Mapping[str, str] | None) -> pd.DataFrame:
    modules = metrics.modules_of(classes["class"], rule)
    if modules.isna().all():
        raise InputError(f"parameter 'module_rule' matches no class; one of them is {classes['class'].iloc[0]!r}")
    return classes.assign(module=modules)


def _fields_of(kind: type, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: parameters[field.name] for field in fields(kind) if field.name in parameters}
