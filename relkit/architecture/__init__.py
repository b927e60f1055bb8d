"""Architecture-based reliability: a program as an absorbing Markov chain over its components.

Build an `Architecture` from counts of transfers, from a matrix of probabilities, or from the text that
`parse_transfers` reads. Given the reliability of each component, it computes that of a run, and which components
matter most. `posterior_failure` and `rounding_range` say how far the answer can move.

A chain whose runs are too long for floating point to resolve, from about 1e13 steps round a loop, is refused.
"""

from relkit.architecture.algebra import parse_transfers
from relkit.architecture.chain import Architecture
from relkit.architecture.uncertainty import posterior_failure, rounding_range

__all__ = ["Architecture", "parse_transfers", "posterior_failure", "rounding_range"]
