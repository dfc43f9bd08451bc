"""Least squares on pooled matrices, with an intercept for each set. Time and memory are linear in the pairs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from matagree._data import Matrix, cells_from_pairs, pair_count
from matagree._data.pooled import PooledMatrix
from matagree._errors import InputError
from matagree._geometry import magnitude, qr, quotient
from matagree._inference import Statistic
from matagree._statistics.pair_lists import quote_names
from matagree._statistics.products.cosines import Products
from matagree._statistics.products.stack import Stack
from matagree._statistics.regression.fits import FitRequest
from matagree._statistics.regression.least_squares import LeastSquares
from matagree._typing import Draws, Floats, Ints

_VANISHED = 1e-10  # of a sum of squares: what is left of it is rounding


def set_of_pairs(sizes: Sequence[int], directed: bool) -> Ints:
    return np.repeat(np.arange(len(sizes)), [pair_count(size, directed) for size in sizes])


class PooledFit(LeastSquares):
    """The variables are centred within their sets. `means` are over all complete pairs, and `set_means` by set."""

    def __init__(self, response: Any, predictors: Sequence[Any], directed: bool, ranked: bool) -> None:
        self.set_names, self.sizes = response.set_names, response.sizes
        self.sets = set_of_pairs(self.sizes, directed)
        self.set_means = np.empty((len(predictors) + 1, len(self.sizes)))
        self._matrices: list[PooledMatrix] = [*predictors, response]
        super().__init__(response, predictors, directed, ranked)
        self.pairs, self.ranked = list(self.scores), False  # what is relabelled, with the ranks that it has now

    def _standardise(self, j: int, values: Floats) -> None:
        sets, unit = self.sets[self.complete], float(magnitude(values[self.complete]))
        counts = np.bincount(sets, minlength=len(self.sizes))
        self.n_intercepts = int(np.count_nonzero(counts))
        if self.n_pairs <= self.p + self.n_intercepts:
            raise InputError(
                f"{quote_names(self.names)} have only {self.n_pairs:,} complete pairs, which {self.n_intercepts:,} "
                "intercepts and the slopes fit exactly. Use more objects or fewer matrices."
            )
        centred, means = values / unit, np.zeros(len(counts))
        for _ in range(2):  # the second pass removes the rounding error of the first
            shift = quotient(np.bincount(sets, centred[self.complete], len(counts)), counts, 0.0)
            centred -= shift[self.sets]
            means += shift
        if np.abs(centred[self.complete]).max() <= max(each.rounding.last_bits for each in self._matrices[j].sets):
            raise InputError(
                f"`{self.names[j]}` is constant within every set, so the sets' intercepts leave nothing of it. A "
                "property of whole sets cannot be tested by relabelling within them: leave it out."
            )
        super()._standardise(j, centred)
        self.means[j], self.set_means[j] = (
            unit * (counts @ means) / self.n_pairs,
            np.where(counts, means * unit, np.nan),
        )
        self.deviations[j] *= unit

    def _rounding(self, matrices: Sequence[Any]) -> float:
        return super()._rounding([min(each.sets, key=lambda matrix: matrix.cells.itemsize) for each in matrices])


def least_squares(response: Matrix, predictors: Sequence[Matrix], directed: bool, ranked: bool) -> LeastSquares:
    """The fit of plain matrices, or of pooled ones."""
    is_pooled: bool = isinstance(response, PooledMatrix)
    return (PooledFit if is_pooled else LeastSquares)(response, predictors, directed, ranked)


def plain_stack(rows: Floats, n: int, directed: bool) -> Stack:
    """Rows of pairs as they are, without centring."""
    return Stack(cells_from_pairs(rows, n, directed), directed=directed, centred=False)


class SetProducts:
    """For each (i, j) of `pairs`, the sum of row i of `moved`, relabelled within the sets, times row j of `fixed`."""

    def __init__(
        self, sizes: Sequence[int], directed: bool, moved: Floats, fixed: Floats, pairs: Sequence[tuple[int, int]]
    ) -> None:
        cuts, (i, j) = np.cumsum([pair_count(size, directed) for size in sizes])[:-1], np.array(pairs).T
        self._starts = np.cumsum([0, *sizes]).tolist()
        self._parts = []
        for size, a, b in zip(sizes, np.split(moved, cuts, axis=1), np.split(fixed, cuts, axis=1), strict=True):
            first, second = plain_stack(a, size, directed), plain_stack(b, size, directed)
            self._parts.append((Products(first, second, pairs), first.norms[i] * second.norms[j]))
        self.seconds = sum(products.seconds for products, _ in self._parts)

    def by_set(self, draws: Draws) -> Iterator[Floats]:
        for (products, norms), (start, stop) in zip(self._parts, itertools.pairwise(self._starts), strict=True):
            yield products.values(draws[:, start:stop] - np.uint32(start)) * norms

    def totals(self, draws: Draws) -> Floats:
        return sum(self.by_set(draws), np.zeros(1))


class PooledFits(Statistic):
    """One coefficient for each request, whose variables are centred within the sets."""

    def __init__(self, requests: Sequence[FitRequest], fit: PooledFit, tolerance: float) -> None:
        self.n, self.width = fit.n, len(requests)
        # With gaps the fit comes from sums of squares, which lose twice the digits that a short residual does.
        self.tolerance = max(self.tolerance, min(1e14 * tolerance**2, 1e-6) if fit.has_gaps else 0.0, tolerance)
        self._columns = [(_Gapped if fit.has_gaps else _Complete)(request, fit) for request in requests]
        self.seconds = sum(column.products.seconds for column in self._columns)

    def values(self, draws: Draws) -> Floats:
        return np.stack([column.values(draws) for column in self._columns], axis=1)


class _Complete:
    """Relabelling within the sets leaves a variable centred within them, so the intercepts need no more care."""

    def __init__(self, request: FitRequest, fit: PooledFit) -> None:
        moved, self._whole = request.moved.pairs, request.whole
        basis, triangle = qr(np.array([variable.pairs for variable in request.fixed]).T)
        fixed, pairs = (basis * np.sign(triangle.diagonal())).T, [(0, j) for j in range(len(triangle))]
        self.products = SetProducts(fit.sizes, fit.directed, moved[None] / np.linalg.norm(moved), fixed, pairs)

    def values(self, draws: Draws) -> Floats:
        cosines = self.products.totals(draws)
        if self._whole:
            return np.asarray(np.square(cosines).sum(axis=1))
        left = np.maximum(1 - np.square(cosines[:, :-1]).sum(axis=1), 0.0)
        return quotient(cosines[:, -1], np.sqrt(left), 0.0, math.sqrt(_VANISHED))


class _Gapped:
    """Gaps move with their objects. Each draw is fitted on the pairs that it leaves complete, and weighted by their
    number as in `regression.gaps`.
    """

    def __init__(self, request: FitRequest, fit: PooledFit) -> None:
        present, own = request.fixed_present(), ~np.isnan(request.moved.pairs)
        fixed = np.where(present, [np.ones(len(present)), *(variable.pairs for variable in request.fixed)], 0.0)
        u, last = np.where(own, request.moved.pairs, 0.0), len(fixed)
        counted = ~np.isnan((request.moved.source or request.moved).pairs)
        # The upper triangle of the products of 1, the fixed variables and the moved one; then the pairs that count.
        among = list(itertools.combinations_with_replacement(range(last), 2))
        self._cells = np.array([*among, *((a, last) for a in range(last + 1))]).T
        pairs = [*((0, k) for k in range(len(among))), *((1, a) for a in range(last)), (2, 0), (3, 0)]
        moved, products = np.array([own, u, u * u, counted]), np.array([fixed[a] * fixed[b] for a, b in among])
        self.products = SetProducts(fit.sizes, fit.directed, moved, products, pairs)
        self._whole, self._size, self._freedom = request.whole, last + 1, fit.n_pairs - fit.n_intercepts

    def values(self, draws: Draws) -> Floats:
        one, gram = np.zeros((2, len(draws), self._size, self._size))
        raw, freedom = np.zeros((len(draws), self._size)), np.zeros(len(draws))
        rows, columns = self._cells
        for sums in self.products.by_set(draws):
            one[:, rows, columns] = one[:, columns, rows] = sums[:, :-1]
            gram += _without(one, 0, 0.5)
            raw += np.diagonal(one, axis1=1, axis2=2)
            freedom += np.maximum(np.rint(sums[:, -1]) - 1, 0)
        floors, total = _VANISHED * raw + 1e-14 * raw.max(axis=1, keepdims=True) / self._freedom, gram[:, -1, -1]
        for k in range(1, self._size - (1 if self._whole else 2)):
            gram = _without(gram, k, floors[:, k])
        weights = freedom / self._freedom
        if self._whole:
            return np.asarray(
                quotient(total - gram[:, -1, -1], np.where(total > floors[:, -1], total, 0.0), 0.0) * weights
            )
        squares = np.diagonal(gram, axis1=1, axis2=2)[:, -2:]
        norms = np.sqrt(np.where(squares > floors[:, -2:], squares, 0.0).prod(axis=1))
        return np.asarray(quotient(gram[:, -2, -1], norms, 0.0) * np.sqrt(weights))


def _without(gram: Floats, k: int, floor: Floats | float) -> Floats:
    """The products of the variables' residuals on variable k, where its sum of squares is above the `floor`."""
    slopes = quotient(gram[:, k], np.where(gram[:, k, k] > floor, gram[:, k, k], 0.0)[:, None], 0.0)
    rest: Floats = gram - gram[:, k, :, None] * slopes[:, None]
    return rest
