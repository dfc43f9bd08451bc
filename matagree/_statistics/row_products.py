"""Statistics of the column cross-product X'Y under relabellings of the rows. Nothing n x n is formed."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matagree._geometry import EPSILON, product, singular_values
from matagree._inference import Crossing, Statistic
from matagree._typing import Draws, Floats, Permutations

_CELLS_PER_STEP = 1 << 17  # gathered at once, so that they stay in the cache
_MIN_ROWS = 256  # in one step, or adding up the steps would cost more than multiplying
_SECONDS_PER_PRODUCT = 6e-11
_SECONDS_PER_GATHER = 2e-9


class RowProducts(Statistic):
    """A function of `x[p].T @ y`, which costs about `reduction_seconds` to evaluate."""

    can_cross = True
    sensitivity = 1.0  # how far the statistic moves for a change of norm 1 in the cross-product

    def __init__(self, x: Floats, y: Floats, reduction_seconds: float = 0.0) -> None:
        self.x, self.y, self.n = np.ascontiguousarray(x), np.ascontiguousarray(y), len(x)
        self.cell_seconds = self._products() * (self.n * _SECONDS_PER_PRODUCT + 3e-9) + reduction_seconds
        self.seconds = self.cell_seconds + self.n * (1e-8 + x.shape[1] * _SECONDS_PER_GATHER)

    @abstractmethod
    def reduce(self, cross: Floats) -> Floats:
        """The statistic of each matrix of a stack (a, b, p, q)."""

    def _products(self) -> int:
        """The multiplications for each row."""
        return int(self.x.shape[1] * self.y.shape[1])

    def _multiply(self, left: Permutations, right: Permutations, rows: slice) -> Floats:
        first, second = self.x.take(left[:, rows].T, axis=0), self.y.take(right[:, rows].T, axis=0)
        cross = product(first.reshape(len(first), -1).T, second.reshape(len(second), -1))
        return cross.reshape(*first.shape[1:], *second.shape[1:]).transpose(0, 2, 1, 3)

    def grid(self, left: Permutations, right: Permutations) -> Floats:
        """The statistic for `x` in each order of `left` against `y` in each order of `right`."""
        step = max(_MIN_ROWS, _CELLS_PER_STEP // (len(left) * self.x.shape[1] + len(right) * self.y.shape[1]))
        cross = self._multiply(left, right, slice(step))
        for start in range(step, self.n, step):
            cross += self._multiply(left, right, slice(start, start + step))
        return self.reduce(cross)

    def values(self, draws: Draws) -> Floats:
        unmoved = np.arange(self.n, dtype=np.uint32)[None]
        step = max(1, _CELLS_PER_STEP // self.x.size)
        return np.concatenate([self.grid(draws[start : start + step], unmoved) for start in range(0, len(draws), step)])

    def crossing(self) -> Crossing:
        return _CrossedRows(self)


class _CrossedRows(Crossing):
    """The statistic is not a sum over rows, so a part is a block of the grid, and is zero elsewhere."""

    def __init__(self, statistic: RowProducts) -> None:
        self._statistic = statistic
        self.most_parts = max(16, math.ceil(1e5 * statistic.cell_seconds))  # small blocks would gather too often

    def seconds(self, n_left: int, n_right: int) -> float:
        statistic = self._statistic
        gathers = n_left * statistic.x.size + n_right * statistic.y.size
        return float(n_left * n_right * statistic.cell_seconds + gathers * _SECONDS_PER_GATHER)

    def summation(self) -> Callable[[Permutations, Permutations, int, int], NDArray[Any]]:
        return self._sums

    def _sums(self, left: Permutations, right: Permutations, part: int, n_parts: int) -> NDArray[Any]:
        across = math.isqrt(n_parts)
        rows, columns = _share(len(left), part // across, n_parts // across), _share(len(right), part % across, across)
        sums = np.zeros((len(left), len(right), 1))
        if sums[rows, columns].size:
            sums[rows, columns, 0] = self._statistic.grid(left[rows], right[columns])
        return sums

    def finish(self, sums: NDArray[Any]) -> tuple[Floats, float]:
        # Only the order of summation differs from the definition's.
        statistic = self._statistic
        terms = statistic.n + statistic.x.shape[1] + statistic.y.shape[1]
        return sums, statistic.sensitivity * EPSILON * (16 + terms)


def _share(length: int, index: int, count: int) -> slice:
    return slice(length * index // count, length * (index + 1) // count)


def svd_seconds(p: int, q: int) -> float:
    """A rough cost of the singular values of one p x q matrix."""
    return 1e-6 + 7e-8 * p * q + 3e-10 * p * q * min(p, q)


class ProcrustesCorrelation(RowProducts):
    """RLs of centred points of norm 1. Without `reflection` both must have the same number of columns."""

    def __init__(self, x: Floats, y: Floats, reflection: bool = True) -> None:
        super().__init__(x, y, svd_seconds(x.shape[1], y.shape[1]))
        self.reflection = reflection
        self.sensitivity = math.sqrt(min(x.shape[1], y.shape[1]))

    def reduce(self, cross: Floats) -> Floats:
        singular = singular_values(cross)
        if not self.reflection:
            singular[..., -1] *= np.linalg.slogdet(cross)[0]
        # In one dimension the sum can be negative, but a negative scale would be a reflection.
        return np.asarray(np.maximum(singular.sum(axis=-1), 0.0))


class TraceProduct(RowProducts):
    """The sum of the products of two tables of the same shape and norm 1: the trace of their cross-product."""

    def __init__(self, x: Floats, y: Floats) -> None:
        if x.shape[1] > len(x):  # only the products of whole rows matter
            x, y = product(x, y.T), np.eye(len(x))
        super().__init__(x, y)

    def _products(self) -> int:
        return int(self.x.shape[1])

    def _multiply(self, left: Permutations, right: Permutations, rows: slice) -> Floats:
        first, second = self.x.take(left[:, rows], axis=0), self.y.take(right[:, rows], axis=0)
        traces: Floats = first.reshape(len(left), -1) @ second.reshape(len(right), -1).T
        return traces

    def reduce(self, cross: Floats) -> Floats:
        return cross
