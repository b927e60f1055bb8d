"""RESID: the chance that a block of code is buggy, estimated from runs of imperfect debugging.

Describe each run as a `Run` and pass them to `estimate`, or simulate them on a `Flowchart`. Runs come from a table
through `relkit.debugging.evidence.read_runs`, and from a log through `relkit.debugging.evidence.runs_of`.

The argument ``loops``, one of ``LOOP_CONVENTIONS``, says how repeated visits count:

.. list-table::
    :header-rows: 1

    * - ``loops``
      - Counts
      - Right when
    * - ``"once_per_run"`` (default)
      - each block once, up to the buggy one
      - *p* is a chance for each run
    * - ``"every_pass"``
      - every visit, up to the last to a buggy block
      - *p* is a chance for each pass, and a failed run's record ends at the pass that failed
    * - ``"first_visit"``
      - every visit, up to the first to a buggy block
      - blocks are not repeated; this is the paper's rule, and loops bias it
"""

from relkit.resid.flowchart import Flowchart
from relkit.resid.likelihood import Estimate, estimate
from relkit.resid.runs import LOOP_CONVENTIONS, Run, Statistics, statistics
from relkit.resid.simulation import simulate_estimates, simulate_runs

__all__ = [
    "LOOP_CONVENTIONS",
    "Estimate",
    "Flowchart",
    "Run",
    "Statistics",
    "estimate",
    "simulate_estimates",
    "simulate_runs",
    "statistics",
]
