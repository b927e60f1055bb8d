"""RESID's nine-cell table at 10,000 replicates a cell, beside the plain run-by-run simulator."""

import time
from itertools import product

import numpy as np

from relkit import resid

CHART = resid.Flowchart("1 (2 | (3 | 4)*1..100)")
CELLS = list(product([0.3, 0.6, 0.9], repeat=2))
REPLICATES, PLAIN_REPLICATES = 10_000, 200


def main() -> None:
    rng = np.random.default_rng(0)
    for loops in (*resid.LOOP_CONVENTIONS, "any_pass"):
        start = time.process_time()
        for p, alpha in CELLS:
            resid.simulate_estimates(CHART, p, alpha, replicates=REPLICATES, loops=loops, rng=rng)
        middle = time.process_time()
        for (p, alpha), _ in product(CELLS, range(PLAIN_REPLICATES)):
            resid.estimate(resid.simulate_runs(CHART, p, alpha, loops=loops, rng=rng), alpha, loops=loops)
        ours, plain = middle - start, (time.process_time() - middle) * REPLICATES / PLAIN_REPLICATES
        print(
            f"RESID table, {loops}: ours {ours:.1f} s (target: under 20 s); run by run {plain:.0f} s "
            f"(scaled from {PLAIN_REPLICATES} replicates a cell); ratio {plain / ours:.0f}"
        )


if __name__ == "__main__":
    main()
