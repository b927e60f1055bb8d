"""The ways to read a failure log. They stand apart from the readers, which `relkit --help` should not wait for."""

FORMS = {
    "times": "the time of each failure",
    "gaps": "the time between failures",
    "counts": "the failures in each interval",
    "cumulative": "the failures so far",
    "lengths": "the length of each interval, and its failures",
    "dates": "the date of each report",
}
DATE_ORDERS = ("day-first", "month-first")
