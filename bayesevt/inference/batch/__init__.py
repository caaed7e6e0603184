"""The engines that fit a batch of series at once.

Each answers for the series that it is sure of, and leaves the rest to the single model. No answer
depends on which other series share the batch, down to the last bit: sums run in a fixed order, and
a series leaves an iteration as soon as it has converged.
"""
