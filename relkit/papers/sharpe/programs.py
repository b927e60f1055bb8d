"""The method's predictions for measured programs, beside the outcomes of their tests."""

from collections.abc import Sequence
from math import comb

import numpy as np
import pandas as pd

from relkit.program.findings import sharpe_findings
from relkit.program.model import Program

_RELIABILITIES = {
    "ENHPP, stepwise": "R, by steps",
    "ENHPP reliability": "R, evenly",
    "observed reliability": "R, observed",
}


def compare_programs(programs: Sequence[Program], fault_density: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predict each program's reliability, and score the predictions beside a baseline.

    The method never sees whether a test passed. The baseline sees that for half of the tests, and predicts their pass
    rate. All are scored on the other half, exactly over all halves.

    Parameters
    ----------
    programs : sequence of relkit.program.model.Program
    fault_density : float
        Faults in 1,000 lines.

    Returns
    -------
    predictions : pandas.DataFrame
        By program: ``tests``, ``minimised``, ``block coverage``, ``R, by steps``, ``R, evenly`` and ``R, observed``.
    errors : pandas.DataFrame
        By program, the mean absolute error in the pass rate: ``by steps``, ``evenly`` and ``baseline``.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.papers.sharpe import compare_programs
    >>> from relkit.program.model import load_program
    >>> predictions, errors = compare_programs([load_program(DATA / "subjects" / "sqlparse")], fault_density=4)
    >>> print(predictions.loc["sqlparse", "R, observed"].round(2), errors.loc["sqlparse"].idxmax())
    0.92 evenly
    """
    found = sharpe_findings(programs, fault_density=fault_density).rename(columns=_RELIABILITIES)
    predictions = found[["tests", "minimised", "block coverage", *_RELIABILITIES.values()]]
    errors = []
    for program in programs:
        predicted = {rule: found.loc[program.name, f"R, {rule}"] for rule in ("by steps", "evenly")}
        errors.append(held_out_errors(len(program.tests), int(program.tests["failed"].sum()), predicted))
    return predictions, pd.DataFrame(errors, pd.Index([program.name for program in programs], name="program"))


def held_out_errors(tests: int, failures: int, predictions: dict[str, float]) -> dict[str, float]:
    """Mean absolute errors in the pass rate of a random half, whose failures are hypergeometric."""
    held_out = (tests + 1) // 2
    counts = range(min(failures, held_out) + 1)
    halves = [comb(failures, count) * comb(tests - failures, held_out - count) for count in counts]
    chances = np.array([ways / comb(tests, held_out) for ways in halves])
    failed = np.array(counts)
    guesses = {**predictions, "baseline": 1 - (failures - failed) / ((tests - held_out) or np.nan)}
    return {name: float(chances @ np.abs(guess - (1 - failed / held_out))) for name, guess in guesses.items()}
