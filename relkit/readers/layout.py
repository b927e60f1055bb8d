"""Which columns of a failure log to read, and in which form. What neither header nor data settles is asked."""

from dataclasses import dataclass

import numpy as np

from relkit.errors import InputError
from relkit.forms import FORMS
from relkit.readers import headers, trackers
from relkit.readers.formats import listed, quoted
from relkit.readers.headers import COUNTS
from relkit.readers.sheet import Sheet, key

_GROUPED = ("counts", "cumulative", "lengths")


@dataclass
class Layout:
    """The columns of times and of counts; either may be absent."""

    table: Sheet
    roles: dict[str, list[int]]
    time: int | None
    count: int | None

    def role(self, at: int | None) -> str:
        return next((role for role, columns in self.roles.items() if at in columns), "")

    def ask(self, doubt: str, *forms: str) -> InputError:
        choices = " or ".join(f"--form {form} ({FORMS[form]})" for form in forms)
        return InputError(f"{self.table.name}: {doubt}; say which with {choices}")

    def named(self, at: int) -> str:
        return quoted(self.table.header[at])

    def point_form(self, values: np.ndarray) -> str:
        """Times or gaps."""
        assert self.time is not None
        role, steps = self.role(self.time), np.diff(values)
        if role in ("gap", "length") or (
            values[-1] < 0 and (steps[:-1] < 0).any() and role not in ("event", "elapsed")
        ):
            return "gaps"
        if values.min() > 1e8 and np.ptp(values) < values.min() / 4:
            raise self.ask(f"{self.named(self.time)} looks like Unix time", "dates", "times")
        if role in ("event", "elapsed"):
            return "times"
        self.table.refuse(values < 0, self.time, "which is negative")
        name = key(self.table.header[self.time])
        if role == "unknown" or name == "interval":
            doubt = f"nothing says what {self.named(self.time)} holds"
            if (values % 1 > 0).any():
                raise self.ask(doubt, "times", "gaps")
            raise self.ask(doubt, "times", "gaps", "counts", "cumulative")
        if role == "period" and (len(np.unique(steps)) == 1 or name.endswith(("end", "ending"))):
            raise _no_column(self.table, f"failures beside the intervals of {self.named(self.time)}", "--count-column")
        # Gaps would be in order only by a rare chance, and numbered failures cannot go back in time.
        if (steps >= 0).all() and steps.any() and (len(values) > 5 or role == "period"):
            return "times"
        if _often_falls(steps) and any(headers.is_counting(self.table.floats(at)) for at in self.roles["counter"]):
            return "gaps"
        raise self.ask(f"{self.named(self.time)} could hold times or gaps{self._first_fall(steps)}", "times", "gaps")

    def count_form(self, values: np.ndarray) -> str:
        """Counts or cumulative counts, for values in order of time."""
        assert self.count is not None
        role, steps = self.role(self.count), np.diff(values)
        if role == "cumulative" or (role == "total" and (steps >= 0).all()):
            return "cumulative"
        if role == "count" or self.is_pysrat() or _often_falls(steps) or not steps.any():
            return "counts"
        doubt = f"{self.named(self.count)} could hold counts or cumulative counts"
        raise self.ask(doubt + (self._first_fall(steps) or ", since it never falls"), "counts", "cumulative")

    def holds_lengths(self, values: np.ndarray, form: str | None) -> bool:
        """Whether the times beside the counts are the lengths of the intervals, rather than their ends."""
        assert self.time is not None
        role, steps = self.role(self.time), np.diff(values)
        if form == "lengths" or role in ("gap", "length") or (role == "time" and not steps.any()):
            return True
        if not self.is_pysrat() or len(np.unique(steps.round(9))) == 1:
            return False
        ordered = (steps > 0).all() or (steps < 0).all()
        if ordered and not form:
            doubt = "'time' could hold the ends of the intervals or, as in pysrat, their lengths"
            raise self.ask(doubt, "counts", "cumulative", "lengths")
        return not ordered

    def is_pysrat(self) -> bool:
        return [key(self.table.header[at]) for at in (self.time, self.count) if at is not None] == ["time", "fault"]

    def _first_fall(self, steps: np.ndarray) -> str:
        return f", though it falls at row {self.table.rows[(steps < 0).argmax() + 1]}" if (steps < 0).any() else ""


def choose(table: Sheet, form: str | None, time_column: str | None, count_column: str | None) -> Layout:
    roles = headers.columns_by_role(table)
    layout = Layout(table, roles, _position(table, time_column), _position(table, count_column))
    if layout.count is not None and form not in (None, *_GROUPED):
        raise InputError(f"--count-column does not go with --form {form}, in which each row is one failure")

    def first(option: str, *tiers: tuple[str, ...]) -> int | None:
        for tier in tiers:
            columns = sorted(at for role in tier for at in roles[role] if at not in (layout.time, layout.count))
            if len(columns) > 1:
                names = listed(table.header[at] for at in columns)
                raise InputError(f"{table.name}: more than one column could serve ({names}); choose with {option}")
            if columns:
                return columns[0]
        return None

    # An export has numbers of its own, such as "Votes count", that are not counts of failures.
    reports = bool(roles["created"] + roles["date"]) and trackers.is_export(table)
    reports = reports and not any(headers.is_plain_count(table.header[at]) for at in roles["failures"])
    counted = any(roles[role] for role in COUNTS) and not (reports and roles["created"])
    if layout.count is None and (form in _GROUPED or (form is None and counted)):
        tiers = [("count",), ("cumulative",), ("total",), ("failures",)]
        layout.count = first("--count-column", *([("cumulative", "total")] * (form == "cumulative")), *tiers)
    if layout.time is None:
        dates = [("created",), ("date",)]
        if layout.count is not None or form in _GROUPED:
            # A date and a week's number tell the same time; hours of testing beside them tell another.
            axes = ("date", "created", "elapsed", "event", "time") + ("period",) * (not roles["date"])
            layout.time = first("--time-column", ("length", "gap"), axes)
        elif form == "dates" or (form is None and reports and roles["created"]):
            layout.time = first("--time-column", *dates)
        else:
            exact = [("gap",), ("event",)] if form == "gaps" else [("event",), ("gap",)]
            vague = [("elapsed", "time", "period", "length")]
            layout.time = first("--time-column", *exact, *(vague if form else dates + vague))
    _place_unnamed(layout, form, reports)
    return layout


def _place_unnamed(layout: Layout, form: str | None, reports: bool) -> None:
    """Columns of numbers under no known header: read by position when the form is given."""
    table, taken = layout.table, (layout.time, layout.count)
    spare = [at for at in layout.roles["unknown"] if at not in taken]
    if layout.time is not None or layout.count is not None:
        telling = [at for at in spare if not headers.is_counting(table.floats(at))]
        spare = spare if form in _GROUPED and layout.count is None and not telling else telling
    if form in _GROUPED and layout.count is None and 0 < len(spare) <= 1 + (layout.time is None):
        layout.count = spare.pop()
    if form in _GROUPED and layout.count is None and len(table.header) == 1:
        layout.time, layout.count = None, 0
    if layout.count is not None:
        # Without a column of times the rows are numbered, so one that might be it must not be passed over.
        for at in spare + layout.roles["counter"] if layout.time is None else []:
            steps = np.diff(table.floats(at))
            if (steps > 0).all() or (steps < 0).all() or form == "lengths" or "no header" in table.notes:
                layout.time = at
                break
    elif form in _GROUPED:
        raise _no_column(table, "counts", "--count-column")
    elif layout.time is None:
        if len(spare) == 2 and form is None:
            raise layout.ask(f"nothing says what {listed(table.header[at] for at in spare)} hold", *list(FORMS)[:5])
        if len(spare) == 2:
            spare = [at for at in spare if not headers.is_counting(table.floats(at))]
        if len(spare) != 1 and not (len(table.header) == 1 and form):
            raise _no_column(table, "times, dates or counts of failures", "--time-column or --count-column")
        layout.time = spare[0] if spare else 0
    elif spare and form is None and not reports and (role := layout.role(layout.time)) not in ("gap", "event"):
        single = ["dates"] if role in ("date", "created") else ["times", "gaps"]
        if role not in ("date", "created") or len(set(table.text(layout.time))) == len(table):
            raise layout.ask(f"{layout.named(spare[0])} may or may not count failures", "counts", "cumulative", *single)


def _often_falls(steps: np.ndarray) -> bool:
    """A running total with a slip in it falls once or twice. Counts and gaps fall about as often as they rise."""
    falls, rises = (steps < 0).sum(), (steps > 0).sum()
    return bool(falls and (2 * falls >= rises or (falls > 1 and 4 * falls >= rises)))


def _position(table: Sheet, name: str | None) -> int | None:
    if name is None:
        return None
    keys = [key(header) for header in table.header]
    if name in table.header or key(str(name)) in keys:
        return table.header.index(name) if name in table.header else keys.index(key(str(name)))
    if str(name) in map(str, range(1, len(keys) + 1)):
        return int(name) - 1
    raise InputError(f"{table.name} has no column {name!r}; its columns are {listed(table.header)}")


def _no_column(table: Sheet, what: str, option: str) -> InputError:
    advice = "; an export needs the date of creation (Jira: Created, Bugzilla: Opened, gh: createdAt)"
    advice = advice if trackers.is_export(table) else ""
    return InputError(
        f"{table.name}: found no {what} among {listed(table.header)}; name the column with {option}{advice}"
    )
