"""RESID: the chance that a block of code is buggy, estimated from runs of imperfect debugging.

Describe each run as a `Run` and pass them to `estimate`, or simulate them on a `Flowchart`. Runs come from a table
through `relkit.debugging.evidence.read_runs`, and from a log through `relkit.debugging.evidence.runs_of`.

The argument ``loops`` says how repeated visits count. Without repeats, all four give the same estimate.

.. list-table::
    :header-rows: 1

    * - ``loops``
      - Counts
      - Right when
    * - ``"once_per_run"`` (default)
      - each block once, up to the buggy one
      - *p* is a chance for each run
    * - ``"any_pass"``
      - every visit, with the likelihood summed over the passes that can have failed
      - *p* is a chance for each pass, and a failed run's record goes on past its bug
    * - ``"every_pass"``
      - every visit, up to the last to a buggy block
      - *p* is a chance for each pass, and a failed run's record ends at the pass that failed
    * - ``"first_visit"``
      - every visit, up to the first to a buggy block
      - blocks are not repeated; this is the paper's rule, and loops bias it

``LOOP_CONVENTIONS`` holds the three under which runs reduce to counts: all but ``"any_pass"``.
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
