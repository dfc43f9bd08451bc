"""A score for zero correlation between matrices, whose variance is estimated from the objects under every relabelling.

For the residuals f of the relabelled matrix and e of its target, a pair's term is h = f e, summed over its directions.
The score is their total T over a jackknife's standard error, less the part that counts each pair's own noise twice.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from matagree._data.limits import check_room
from matagree._errors import InputError, warn
from matagree._geometry import qr, quotient
from matagree._inference import Crossing, Measure, Statistic
from matagree._statistics.pair_lists import as_square
from matagree._statistics.pooled import PooledFit
from matagree._statistics.regression.least_squares import LeastSquares
from matagree._typing import Draws, Floats, Permutations

_CELLS_PER_STEP = 1 << 18
_NO_VARIANCE = 1e-12  # of the sum of the squared terms
_WELL_CONDITIONED = 1e-3  # likewise: with less, crossed sums have cancelled too far to be trusted
RECOMMENDED_OBJECTS = 20


class Comparison(NamedTuple):
    """Square matrices with a zero diagonal, and NaN for a gap."""

    moved: Floats
    target: Floats
    covariates: Floats  # stacked; they stay with the target


def _variances(total: Floats, by_object: Floats, by_pair: Floats, n: int) -> Floats:
    """From T, the sum of the squares of the objects' terms, and that of the pairs'."""
    between = by_object - 4 * total**2 / n
    noise = (n - 1) / (n - 3) * (by_pair - 2 * total**2 / (n * (n - 1)) - between / (n - 2))
    variances: Floats = np.maximum(between * n * (n - 1) / (n - 2) ** 2 - noise * n / (n - 2), noise)
    return variances


def _residuals(cells: Floats, basis: Floats) -> Floats:
    """Of stacked vectors (m, cells), on stacked or shared variables (..., k, cells)."""
    gram = basis @ basis.swapaxes(-1, -2)
    slopes = (basis @ cells[..., None]).swapaxes(-1, -2) @ np.linalg.pinv(gram, rcond=1e-12, hermitian=True)
    residuals: Floats = cells - (slopes @ basis)[..., 0, :]
    return residuals


class Studentized(Statistic):
    """One score for each comparison. Its matrices should have a mean near 0 and a norm near 1."""

    tolerance = 1e-9  # scores are larger than correlations, and their variance cancels some digits

    def __init__(self, comparisons: Sequence[Comparison], directed: bool) -> None:
        self.comparisons, self.directed = comparisons, directed
        self.n, self.width = len(comparisons[0].moved), len(comparisons)
        self.can_cross = not any(np.isnan(matrix).any() for each in comparisons for matrix in each)
        self.seconds = sum(self.n**2 * (1e-8 + 2e-9 * len(each.covariates)) for each in comparisons) + 1e-6

    def values(self, draws: Draws) -> Floats:
        step = max(1, _CELLS_PER_STEP // self.n**2)
        pieces = [draws[start : start + step] for start in range(0, len(draws), step)]
        return np.column_stack(
            [np.concatenate([self._scores(each, some) for some in pieces]) for each in self.comparisons]
        )

    def _scores(self, comparison: Comparison, draws: Draws) -> Floats:
        n = self.n
        moved = comparison.moved[draws[:, :, None], draws[:, None]].reshape(len(draws), -1)
        fixed = np.stack([1 - np.eye(n), *comparison.covariates, comparison.target]).reshape(-1, n * n)
        if not self.can_cross:  # each draw has its own complete cells
            complete = ~np.isnan(moved) & ~np.isnan(fixed).any(axis=0)
            moved, fixed = np.where(complete, moved, 0.0), np.where(complete[:, None], fixed, 0.0)
        residuals = [_residuals(cells, fixed[..., :-1, :]) for cells in (moved, fixed[..., -1, :])]
        terms = (residuals[0] * residuals[1]).reshape(-1, n, n)
        terms = terms + terms.swapaxes(1, 2)
        by_object, by_pair = terms.sum(axis=2), np.square(terms).sum(axis=(1, 2)) / 2
        total = by_object.sum(axis=1) / 2
        variances = _variances(total, np.square(by_object).sum(axis=1), by_pair, n)
        explained = np.square(residuals[0]).sum(axis=-1) <= 1e-20 * np.square(moved).sum(axis=-1)
        return quotient(total, np.sqrt(np.where(~explained & (variances > _NO_VARIANCE * by_pair), variances, 0)), 0.0)

    def crossing(self) -> Crossing | None:
        return _CrossedScores(self) if self.can_cross else None


class _Expansion:
    """One comparison's sums as matrix products.

    With orthonormal covariates z, f = u - sum of b z for the relabelled u, and b = <u, z>. So every sum of squares is a
    quadratic in b, whose linear term is a sum of products with u.
    """

    def __init__(self, comparison: Comparison, directed: bool) -> None:
        n, p = len(comparison.moved), len(comparison.covariates)
        ones = (1 - np.eye(n)).reshape(1, -1)
        basis = qr(np.vstack([ones, comparison.covariates.reshape(p, n * n)]).T)[0].T
        self.moved = _residuals(comparison.moved.reshape(1, -1), ones).reshape(n, n)
        self.target = target = _residuals(comparison.target.reshape(1, -1), basis).reshape(n, n)
        self.directed, covariates = directed, basis[1:].reshape(p, n, n)
        terms = covariates * target + (covariates * target).swapaxes(1, 2)
        by_object = terms.sum(axis=2)
        self.object_gram, self.pair_gram = by_object @ by_object.T, np.einsum("aij,bij->ab", terms, terms) / 2
        # What u is multiplied by: for T and b, and for the linear terms of the objects' and the pairs' squares.
        self.partners = np.concatenate(
            [covariates, (by_object[:, :, None] + by_object[:, None]) * target, terms * target]
        )

    def sums(self, left: Permutations, right: Permutations, rows: slice) -> Floats:
        """Over some rows, as (left, right, 3 + 3 p)."""

        def gather(matrix: Floats, orders: Permutations) -> Floats:
            return matrix[orders.T[rows, :, None], orders]  # (rows, orders, n)

        def inner(a: Floats, b: Floats) -> Floats:
            return np.asarray((a @ b.swapaxes(1, 2)).sum(axis=0))

        u, e = gather(self.moved, left), gather(self.target, right)
        by_object, by_pair = u @ e.swapaxes(1, 2), inner(u * u, e * e)
        if self.directed:
            back, e_back = gather(self.moved.T, left), gather(self.target.T, right)
            by_object += back @ e_back.swapaxes(1, 2)
            by_pair += inner(u * back, e * e_back)
        else:
            by_object, by_pair = 2 * by_object, 2 * by_pair
        linear = [inner(u, gather(partner, right)) for partner in self.partners]
        return np.stack([by_object.sum(axis=0) / 2, np.square(by_object).sum(axis=0), by_pair, *linear], axis=2)

    def finish(self, sums: Floats) -> tuple[Floats, Floats]:
        total, squares, raw_pairs = sums[:, :3].T
        slopes, with_objects, with_pairs = np.split(sums[:, 3:], 3, axis=1)
        by_object = squares + (slopes * (slopes @ self.object_gram - 2 * with_objects)).sum(axis=1)
        by_pair = raw_pairs + (slopes * (slopes @ self.pair_gram - 2 * with_pairs)).sum(axis=1)
        variances = _variances(total, by_object, by_pair, len(self.moved))
        sure = variances > _WELL_CONDITIONED * (squares + raw_pairs)
        scores = quotient(total, np.sqrt(np.where(sure, variances, 0.0)), 0.0)
        return scores, np.where(sure, 1e-10 * (1 + np.abs(scores)), math.inf)


class _CrossedScores(Crossing):
    """Parts are bands of rows."""

    def __init__(self, statistic: Studentized) -> None:
        self._expansions = [_Expansion(each, statistic.directed) for each in statistic.comparisons]
        self.most_parts = self._n = statistic.n
        self._widths = [3 + len(each.partners) for each in self._expansions]

    def seconds(self, n_left: int, n_right: int) -> float:
        return sum(self._widths) * self._n**2 * (3e-9 * (n_left + n_right) + 4e-11 * n_left * n_right)

    def summation(self) -> Callable[[Permutations, Permutations, int, int], Floats]:
        return self._sums

    def _sums(self, left: Permutations, right: Permutations, part: int, n_parts: int) -> Floats:
        start, stop = (self._n * edge // n_parts for edge in (part, part + 1))
        step = max(1, _CELLS_PER_STEP // (self._n * (len(left) + len(right)) + len(left) * len(right)))
        sums = np.zeros((len(left), len(right), sum(self._widths)))
        for first in range(start, stop, step):
            rows = slice(first, min(stop, first + step))
            sums += np.concatenate([each.sums(left, right, rows) for each in self._expansions], axis=2)
        return sums

    def finish(self, sums: Floats) -> tuple[Floats, Floats]:
        parts = np.split(sums, np.cumsum(self._widths)[:-1], axis=1)
        scores, errors = zip(
            *(each.finish(part) for each, part in zip(self._expansions, parts, strict=True)), strict=True
        )
        return np.column_stack(scores), np.column_stack(errors)


def studentized_measure(
    fit: LeastSquares, scheme: str, tested: Sequence[int], coefficient: float | None
) -> Measure[Any]:
    """The tests of some of a regression's predictors. `scheme` is as for `regression_statistic`."""
    if isinstance(fit, PooledFit):
        raise InputError("`studentize` is for one set of objects, not for pooled matrices. Leave it out.")
    if fit.n < 4:
        raise InputError(f"`studentize` needs at least 4 objects, and there are {fit.n}. Leave it out.")
    if fit.n < RECOMMENDED_OBJECTS:
        warn(f"With {fit.n} objects the studentised test may reject too often. It has been shown to hold from 20.")
    check_room("The studentised test's matrices", (4 * fit.p + 6) * max(1, len(tested)) * fit.n, fit.n)
    squares = np.array([as_square(scores, fit.n, fit.directed) for scores in fit.scores])
    comparisons = []
    for j in tested:
        others, (mover, target) = fit.others(j), (j, fit.p) if scheme == "dsp" else (fit.p, j)
        moved = squares[mover]
        if scheme != "response" and others:
            moved = moved - np.tensordot(fit.slopes(mover, others), squares[others], 1)
        comparisons.append(Comparison(moved, squares[target], squares[others]))
    return Measure(
        Studentized(comparisons, fit.directed),
        fit,
        coefficient=coefficient,
        doubles_tail=True,
        swaps="the test is studentised",
    )
