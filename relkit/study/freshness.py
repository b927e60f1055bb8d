"""Noticing that a notebook's cells were run out of order, so that its results and parameters no longer match."""

import ast
import os
import symtable
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, ClassVar

from IPython import get_ipython
from IPython.display import DisplayHandle, Markdown, display

from relkit import parameters
from relkit.errors import InputError
from relkit.study.prose import listing, plain

HEADLESS = "RELKIT_HEADLESS" in os.environ  # set by the runner
_RERUN = "Run the parameters cell and every cell below it, in order, with the `Study(...)` cell among them."


class Freshness:
    """Follows the cells that a kernel runs after a `Study` has checked its parameters.

    Two slips would give a conclusion for one value and a record of another: setting a parameter without running
    the `Study` cell again, and running that cell but not all that depend on it. A notebook may itself fill in a
    parameter that is None.
    """

    _latest: ClassVar["Freshness | None"] = None

    def __init__(
        self, namespace: dict[str, Any], rules: Mapping[str, parameters.Rule], checked: dict[str, Any]
    ) -> None:
        self._namespace, self._rules, self._checked = namespace, rules, deepcopy(checked)
        self._set_by_hand: list[str] = []
        self._computed: set[str] = set()  # the variables that cells have set
        self._outdated: set[str] = set()  # those of them that stem from other parameter values
        self._reading: set[str] = set()  # the variables that the running cell needs
        self._notices: list[DisplayHandle] = []
        self._shell = get_ipython()
        self._in_study_cell = True
        if self._shell is None or self._shell.user_ns is not namespace:
            self._shell = None
        elif not HEADLESS:
            self._take_over()
        else:  # the cells run once and in order
            self._shell.events.register("post_run_cell", self._after_study_cell)

    def require(self) -> None:
        """Raise InputError if a record made now would not match its results."""
        changed = self._set_by_hand or ([] if self._shell else self._overwritten())
        if changed:
            raise InputError(f"{', '.join(changed)} changed after the parameters were checked. {_RERUN}")
        if old := sorted(self._reading & self._outdated):
            raise InputError(f"{', '.join(old)} came from earlier values of the parameters. {_RERUN}")

    def warnings(self) -> list[str]:
        """Lines for the conclusion. Code may reuse a parameter's name for something else, so that is no error."""
        names = listing(self._overwritten())
        advice = "The record holds the value that `Study(...)` checked. To use another, set it in the parameters cell."
        return [f"**A later cell overwrote {names}.** {advice}"] if self._overwritten() else []

    def _take_over(self) -> None:
        if (earlier := Freshness._latest) and earlier._shell is self._shell:
            self._shell.events.unregister("pre_run_cell", earlier._before_cell)
            self._shell.events.unregister("post_run_cell", earlier._after_cell)
            for notice in earlier._notices:  # the reader is doing what they ask
                notice.update({"text/plain": ""}, raw=True)
            same = earlier._checked == self._checked
            self._computed = earlier._computed
            self._outdated = set(earlier._outdated if same else earlier._computed)
        self._shell.events.register("pre_run_cell", self._before_cell)
        self._shell.events.register("post_run_cell", self._after_cell)
        Freshness._latest = self

    def _after_study_cell(self, _: object = None) -> None:
        if self._in_study_cell:  # it may have tidied a value further
            self._checked |= {name: deepcopy(self._namespace.get(name)) for name in self._overwritten()}
            self._in_study_cell = False

    def _before_cell(self, info: Any) -> None:
        self._reading = _variables(self._code(info))[0]

    def _after_cell(self, result: Any) -> None:
        code = self._code(result.info)
        needs, sets = _variables(code)
        sets -= self._rules.keys()
        if self._in_study_cell:
            needs = set()
            self._after_study_cell()
        candidates = dict.fromkeys([*self._set_by_hand, *_set_outright(code, self._checked)])
        earlier, self._set_by_hand = self._set_by_hand, list(filter(self._differs, candidates))
        misled = bool(earlier and needs & (self._computed | self._rules.keys()))
        old = sorted(needs & self._outdated)
        self._computed |= sets
        if misled:  # setting the parameter back will not undo this cell
            self._outdated |= self._computed
        elif old:
            self._outdated |= sets
        elif result.success:
            self._outdated -= sets
        if result.success and self._set_by_hand and (misled or self._set_by_hand != earlier):
            self._notify(f"**The new {listing(self._set_by_hand)} has not been checked or recorded.**")
        elif result.success and old:
            self._notify(f"**This used {plain(', '.join(old))} from earlier values of the parameters.**")

    def _notify(self, problem: str) -> None:
        self._notices.append(display(Markdown(f"{problem} {_RERUN}"), display_id=True))

    def _overwritten(self) -> list[str]:
        return [name for name, value in self._checked.items() if value is not None and self._differs(name)]

    def _differs(self, name: str) -> bool:
        value = self._namespace.get(name)
        try:
            return self._checked[name] not in (value, parameters.check(self._rules, {name: value})[name])
        except (ValueError, TypeError):
            return True

    def _code(self, info: Any) -> str:
        try:
            ast.parse(code := self._shell.transform_cell(info.raw_cell))
        except (SyntaxError, ValueError):
            return ""
        return code


def _set_outright(code: str, checked: Mapping[str, Any]) -> list[str]:
    """The parameters that a cell sets as a reader would, unlike code that reuses a name or fills in a None."""
    statements, assigned, constant = ast.parse(code).body, [], []
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
            targets = [node.id for node in names if isinstance(node.ctx, ast.Store) and node.id in checked]
            sources = {node.id for node in names if isinstance(node.ctx, ast.Load)}
            if targets and not any(checked[name] is None for name in sources.intersection(targets)):  # x = x or 1
                assigned.append(targets)
                constant += targets * (sources <= set(targets))
    every = [name for targets in assigned for name in targets]
    is_parameters_cell = len(assigned) == len(statements) or set(every) == checked.keys()
    return every if is_parameters_cell else constant


def _variables(code: str) -> tuple[set[str], set[str]]:
    """The global variables that a cell needs from other cells, and those that it computes."""
    try:
        symbols = symtable.symtable(code, "cell", "exec").get_symbols()
    except SyntaxError:
        return set(), set()
    sets = {symbol.get_name() for symbol in symbols if symbol.is_assigned() and not symbol.is_imported()}
    return {symbol.get_name() for symbol in symbols if symbol.is_referenced()} - sets, sets
