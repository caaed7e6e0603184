"""A proposal fitted to a density of one to three variables, with nothing to tune.

It has two layers. A triangular map, fitted by weighted regression, straightens the density and
sends the unit cube to all of space through heavy-tailed quantiles. A histogram on the cube then
takes up the shape that is left. A share of the histogram is uniform, so that no tail is cut off:
a density with exponential or lighter tails is at most a bounded multiple of the proposal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from bayesevt.core.special import Array

#: Takes points as columns, and returns -inf where the density is zero.
LogDensity = Callable[[Array], Array]

_UNIFORM_SHARE = 0.02
# By the number of variables: points in a round of fitting, and histogram nodes along an axis.
_POINTS = {1: 64, 2: 256, 3: 2048}
_NODES = {1: 96, 2: 24, 3: 20}
_CELLS_PER_NODE = {1: 3, 2: 3, 3: 2}


def _student(cube: Array) -> tuple[Array, Array]:
    """Quantiles of Student's t with 2 degrees of freedom, and their joint log density."""
    spread = 2 * cube * (1 - cube)
    return (2 * cube - 1) / np.sqrt(spread), 1.5 * np.log(spread.prod(axis=0))


def _features(z: Array) -> Array:
    """Terms up to the second degree. The squares level off, so the tails stay straight."""
    held = np.clip(z, -3.0, 3.0)
    products = [held[i] * held[j] for i in range(len(z)) for j in range(i + 1)]
    return np.array([np.ones(z.shape[1]), *z, *products])


@dataclass(frozen=True)
class Map:
    """x_j = coefficients_j . features(z_1, ..., z_(j-1)) + scale_j * z_j."""

    coefficients: list[Array]
    scales: list[float]

    @classmethod
    def around(cls, centre: list[float], scales: list[float]) -> Self:
        sizes = [(j + 1) * (j + 2) // 2 for j in range(len(centre))]
        return cls([c * np.eye(size)[0] for c, size in zip(centre, sizes, strict=True)], scales)

    @classmethod
    def fitted(cls, x: Array, weights: Array) -> Self:
        weights = weights / weights.sum()
        z = np.empty_like(x)
        coefficients, scales = [], []
        for j, row in enumerate(x):
            features = _features(z[:j])
            weighted = features * weights
            gram = weighted @ features.T + 1e-12 * np.eye(len(features))
            coefficients.append(np.linalg.solve(gram, weighted @ row))
            residual = row - coefficients[j] @ features
            scales.append(max(float(np.sqrt(weights @ residual**2)), 1e-12))
            z[j] = residual / scales[j]
        return cls(coefficients, scales)

    def __call__(self, z: Array) -> Array:
        pairs = enumerate(zip(self.coefficients, self.scales, strict=True))
        return np.array([c @ _features(z[:j]) + scale * z[j] for j, (c, scale) in pairs])


@cache
def _lattice(dimensions: int) -> tuple[Array, Array]:
    """Evenly spread points: regular along the first axis, irrational rotations along the rest."""
    size = _POINTS[dimensions]
    turns = {1: [], 2: [0.6180339887498949], 3: [0.7548776662466927, 0.5698402909980532]}
    return _student(np.outer([1 / size, *turns[dimensions]], np.arange(size) + 0.5) % 1)


@cache
def _grid(dimensions: int, nodes: int) -> tuple[Array, Array, Array]:
    """The histogram's nodes, their log density, and the matrix that interpolates to its cells."""
    axis = (np.arange(nodes) + 0.5) / nodes
    cube = np.array(np.meshgrid(*[axis] * dimensions, indexing="ij")).reshape(dimensions, -1)
    cells = nodes * _CELLS_PER_NODE[dimensions]
    middles = (np.arange(cells) + 0.5) / cells
    return *_student(cube), np.array([np.interp(middles, axis, hat) for hat in np.eye(nodes)])


def fit_map(log_density: LogDensity, start: Map, patience: int) -> Map | None:
    """Move the map onto the density, or return None if the density is not found.

    Each round refits it to a weighted lattice. The largest weights are levelled, so that a
    density much narrower than the map draws it in by steps and cannot collapse it.
    `patience` is the number of rounds to go on for once the density is in view.
    """
    dimensions = len(start.scales)
    z, log_base = _lattice(dimensions)
    size, current = log_base.size, start
    elite = size // (3 + 4 * dimensions)
    for _ in range(80):
        x = current(z)
        log_weights = log_density(x) - log_base
        ranked = np.sort(log_weights[log_weights > -np.inf])
        if ranked.size <= 4 * dimensions:
            return None
        weights = np.exp(log_weights - ranked[-1])
        effective = weights.sum() ** 2 / (weights @ weights)
        level = ranked[-min(elite, ranked.size)] if effective < 2 * elite else ranked[-1]
        current = Map.fitted(x, np.exp(np.minimum(log_weights - level, 0.0)))
        patience -= 2 if effective > 3 * elite else 1 if effective > elite else 0
        if patience <= 0:
            break
    return current


class Proposal:
    """A map with a histogram over it. `detail` multiplies the histogram's nodes along an axis."""

    def __init__(self, log_density: LogDensity, transport: Map, detail: float = 1) -> None:
        self.transport, dimensions = transport, len(transport.scales)
        nodes = round(_NODES[dimensions] * detail)
        z, log_base, interpolation = _grid(dimensions, nodes)
        log_weights = np.maximum(log_density(transport(z)) - log_base, -1e300)
        mass = np.exp(log_weights - log_weights.max())
        for _ in range(dimensions):
            mass = mass.reshape(nodes, -1).T @ interpolation
        self.shape = (interpolation.shape[1],) * dimensions
        self.mass = mass.ravel() * ((1 - _UNIFORM_SHARE) / mass.sum()) + _UNIFORM_SHARE / mass.size

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Independent points as columns, and their log density up to a constant."""
        cumulative = np.cumsum(self.mass)
        cells = np.searchsorted(cumulative, np.sort(rng.random(size)) * cumulative[-1])
        rng.shuffle(cells)  # searching in order and shuffling is the faster way
        corners = np.array(np.unravel_index(cells, self.shape))
        cube = (corners + rng.random(corners.shape)) / self.shape[0]
        z, log_base = _student(np.clip(cube, 1e-16, 1 - 1e-16))
        return self.transport(z), log_base + np.log(self.mass[cells])
