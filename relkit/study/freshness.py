"""Noticing that a notebook's cells were run out of order, so that its results and parameters no longer match."""

import ast
import os
import symtable
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, ClassVar

from IPython import get_ipython

from relkit import parameters
from relkit.errors import InputError
from relkit.study.prose import listing, plain, say

HEADLESS = "RELKIT_HEADLESS" in os.environ  # set by the runner
_RERUN = "Run the parameters cell and every cell below it, in order, starting with the folded `Study(...)` cell."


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
        advice = "The record holds the value of the parameters cell: set it there, and run every cell below."
        return [f"**A later cell overwrote {names}.** {advice}"] if self._overwritten() else []

    def _take_over(self) -> None:
        if (earlier := Freshness._latest) and earlier._shell is self._shell:
            self._shell.events.unregister("pre_run_cell", earlier._before_cell)
            self._shell.events.unregister("post_run_cell", earlier._after_cell)
            same = earlier._checked == self._checked and not earlier._set_by_hand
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
        assigned = _set_outright(code, self._checked)
        self._set_by_hand += [name for name in assigned if name not in self._set_by_hand and self._differs(name)]
        old = sorted(needs & self._outdated)
        self._computed |= sets
        if old:
            self._outdated |= sets
        elif result.success:
            self._outdated -= sets
        if self._set_by_hand and result.success:
            say(f"**The new {listing(self._set_by_hand)} has not been checked or recorded.** {_RERUN}")
        elif old and result.success:
            say(f"**This used {plain(', '.join(old))} from earlier values of the parameters.** {_RERUN}")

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
    """The parameters that a cell sets as a reader would: to a value that comes from no other variable."""
    assigned = []
    for statement in ast.parse(code).body:
        if isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
            names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
            targets = [node.id for node in names if isinstance(node.ctx, ast.Store) and node.id in checked]
            sources = {node.id for node in names if isinstance(node.ctx, ast.Load)}
            if sources <= {name for name in targets if checked[name] is not None}:  # `x = x or 1` fills in a None
                assigned += targets
    return assigned


def _variables(code: str) -> tuple[set[str], set[str]]:
    """The global variables that a cell needs from other cells, and those that it computes."""
    try:
        symbols = symtable.symtable(code, "cell", "exec").get_symbols()
    except SyntaxError:
        return set(), set()
    sets = {symbol.get_name() for symbol in symbols if symbol.is_assigned() and not symbol.is_imported()}
    return {symbol.get_name() for symbol in symbols if symbol.is_referenced()} - sets, sets
