"""The correlations and regressions of matrices' pairs under surrogates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matagree._data import Matrix
from matagree._errors import InputError
from matagree._geometry import double_centre_in_place, eigvalsh, magnitude, principal_axes, product
from matagree._geometry.centring import double_centre, gram_of_distances
from matagree._inference import Statistic
from matagree._inference.autocorrelation.models import Turns
from matagree._inference.autocorrelation.surrogates import Surrogates
from matagree._statistics.pair_lists import as_square
from matagree._statistics.ranks import average_ranks
from matagree._statistics.regression.least_squares import LeastSquares
from matagree._statistics.surrogates.forms import Flips, Form, SignedForms, follows_sites, refuse_geography
from matagree._typing import Bools, Draws, Floats

_ROUNDED = 1e-3  # of the first eigenvalue: negative ones this small come from the rounding of the input
_FEW_AXES = 12  # beyond which a matrix product is the faster way to distances


class _Directions(NamedTuple):
    """Rows of mean 0 over the complete pairs, with which a surrogate's pairs are multiplied once they have norm 1."""

    rows: Floats
    complete: Bools
    ranked: bool

    @classmethod
    def of(cls, fit: LeastSquares, coordinates: Floats) -> "_Directions":
        return cls(coordinates @ fit.basis, fit.complete, fit.ranked)

    def square(self, index: int, n: int) -> Floats:
        pairs = np.zeros(len(self.complete))
        pairs[self.complete] = self.rows[index]
        return as_square(pairs, n, directed=False)


def correlation_changes(
    surrogates: Surrogates, inputs: Sequence[Matrix], ranked: bool, fit: LeastSquares | None = None
) -> Statistic:
    """Of the correlation of x with y, or with a `fit` of x on covariates and y, of their partial correlation.

    x itself is flipped, since its residuals on a covariate are no distances.
    """
    _check_usable(inputs, inputs[:1])
    x, y = inputs[:2]
    for matrix in x, y:
        if not matrix.has_gaps:
            refuse_geography(surrogates, matrix.name, _as_gram(matrix))
    fit = fit or LeastSquares(x, [y], directed=False, ranked=ranked)
    _, own, residual = fit.splits[-1]
    directions = _Directions.of(fit, own[None] / np.linalg.norm(residual))
    del fit  # a plain correlation's is not needed again, and is large
    return _changes(surrogates, x, directions)


class RegressionChanges(Statistic):
    """Of each tested predictor's partial correlation when it is flipped, and then of R squared when the response is."""

    def __init__(self, surrogates: Surrogates, inputs: Sequence[Matrix], fit: LeastSquares, tested: Sequence[int]):
        _check_usable(inputs, inputs)
        response, *predictors = inputs
        refuse_geography(surrogates, response.name, _as_gram(response))
        self._explained = fit.coordinates[:-1, -1]
        self._whole = _changes(surrogates, response, _Directions.of(fit, np.eye(fit.p, fit.p + 1)))
        self._slopes: list[Statistic | None] = []
        for j in tested:
            if follows_sites(surrogates, _as_gram(predictors[j])):
                surrogates.cautions.append(
                    f"`{predictors[j].name}` holds the sites' own distances, whose effect the test holds fixed, so its "
                    "p-value is NaN. To test against geography or time itself, leave `autocorrelation` out."
                )
                self._slopes.append(None)
                continue
            _, own, residual = fit.splits[j]
            lengths = np.linalg.norm(residual) * (own @ fit.coordinates[:, j])
            self._slopes.append(_changes(surrogates, predictors[j], _Directions.of(fit, residual[None] / lengths)))
        self.n, self.width = fit.n, len(tested) + 1
        self.seconds = sum(each.seconds for each in (self._whole, *self._slopes) if each is not None)

    def values(self, draws: Draws) -> Floats:
        moves = self._whole.values(draws)
        slopes = [np.full(len(draws), math.nan) if each is None else each.values(draws) for each in self._slopes]
        return np.column_stack([*slopes, (moves * (moves + 2 * self._explained)).sum(axis=1)])


def _check_usable(inputs: Sequence[Matrix], flipped: Sequence[Matrix]) -> None:
    for matrix in inputs:
        if not matrix.symmetric:
            raise InputError(
                f"`autocorrelation` needs symmetric matrices, and `{matrix.name}` is directed. Average its two "
                "directions, or test them one at a time."
            )
    for matrix in flipped:
        if matrix.has_gaps:
            way_out = ", or exchange it with a complete matrix" * (len(flipped) == 1)
            raise InputError(
                f"`autocorrelation` makes surrogates of `{matrix.name}`, which needs all its pairs, and "
                f"{matrix.n_gaps:,} are missing. Leave out the objects that cause them{way_out}."
            )


def _as_gram(matrix: Matrix) -> Floats:
    """Not centred, but with the matrix as its squared distances."""
    square = matrix.square()
    square /= -2 * magnitude(np.array([matrix.low, matrix.high]))
    return square


def _changes(surrogates: Surrogates, matrix: Matrix, directions: _Directions) -> Statistic:
    if not surrogates.is_fitted:
        return _RebuiltDistances(surrogates, matrix, directions)
    n, pairs = matrix.n, matrix.pairs(False)
    pairs = average_ranks(pairs) if directions.ranked else pairs
    pairs /= magnitude(pairs)
    is_similarity = _is_similarity(as_square(pairs, n, directed=False), surrogates)
    pairs = pairs.max() - pairs if is_similarity else pairs - min(pairs.min(), 0.0)
    scale = (-1 if is_similarity else 1) / (
        float(pairs[directions.complete].std()) * math.sqrt(directions.rows.shape[1])
    )
    gram = as_square(pairs / -2, n, directed=False)
    double_centre_in_place(gram)
    parts = surrogates.split(matrix.name, gram, is_similarity=is_similarity)
    del gram, pairs
    flips = Flips(parts)
    # Flips make skewed data look Gaussian, which understates the spread of the diagonal. The ratio restores it.
    excess, ratio = flips.diagonal_excess()
    forms, slopes = [], parts.trend[:, 1 : 1 + surrogates.layout.n_dimensions]
    for index in range(len(directions.rows)):
        # The pairs of A are A[i, i] + A[j, j] - 2 A[i, j], so their product with W is <A, diag(W 1) - W>.
        fixed = directions.square(index, n)
        fixed *= -scale
        sums = -fixed.sum(axis=1)
        # A spread that grows across the map in both inputs is a trend like any other, and stays as observed.
        sums -= slopes @ (slopes.T @ sums)
        surrogates.question_trend(parts, fixed)
        np.fill_diagonal(fixed, ratio * sums)
        quadratic, linear, inflated = flips.form(fixed)
        forms.append(Form(quadratic, linear, inflated + (1 - ratio) * float(excess @ sums)))
    return SignedForms(n, forms)


def _is_similarity(square: Floats, surrogates: Surrogates) -> bool:
    """Whether the matrix is far nearer to squared distances between points once it is turned upside down."""
    objects = surrogates.sampled_sites()[0]
    cells = square[np.ix_(objects, objects)]
    pairs = cells[np.triu_indices(len(cells), 1)]
    # Those of the matrix less its smallest value, and of its largest value less the matrix, are shifts of these.
    values = eigvalsh(double_centre(cells / -2) - (np.abs(pairs).max() + 1))[1:]
    as_given, turned = values - pairs.min() / 2, pairs.max() / 2 - values
    shares = [np.square(np.minimum(each, 0.0)).sum() / (np.square(each).sum() or 1.0) for each in (as_given, turned)]
    return bool(shares[0] > max(4 * shares[1], 1e-6))


class _RebuiltDistances(Statistic):
    """Moran spectral randomisation of a matrix's principal coordinates, whose distances are then taken anew."""

    def __init__(self, surrogates: Surrogates, matrix: Matrix, directions: _Directions) -> None:
        gram = gram_of_distances(2 * _as_gram(matrix))
        values, vectors = principal_axes(gram)
        if matrix.low < 0 or values[-1] < -_ROUNDED * values[0]:
            raise InputError(
                f'method="msr" randomises points, and `{matrix.name}` does not hold Euclidean distances. The square '
                'roots of many dissimilarities are Euclidean, and the default, method="fitted", takes any.'
            )
        self._model: Turns = surrogates.model
        self._basis, self._directions = surrogates.split(matrix.name, gram).analysis, directions
        self._coefficients = product(self._basis.T, vectors * np.sqrt(values[values > 0]))
        self.n, self.width = matrix.n, len(directions.rows)
        self.seconds = 2e-5 + self.n**2 * (5e-9 + 1e-10 * vectors.shape[1] + 5e-8 * directions.ranked)
        self._observed = self._products(self._model.identity())

    def _products(self, draws: Draws) -> Floats:
        rows, complete, ranked = self._directions
        used = slice(None) if rows.shape[1] == len(complete) else complete
        found = np.empty((len(draws), self.width))
        for products, points in zip(found, self._basis @ self._model.turn(draws, self._coefficients), strict=True):
            pairs = _distances(points)[used]
            pairs = average_ranks(pairs.round(12)) if ranked else pairs
            pairs -= pairs.mean()
            products[:] = rows @ pairs / (math.sqrt(pairs @ pairs) or 1.0)
        return found

    def values(self, draws: Draws) -> Floats:
        return self._products(draws) - self._observed


def _distances(points: Floats) -> Floats:
    from scipy.spatial.distance import pdist, squareform

    if points.shape[1] <= _FEW_AXES:
        return np.asarray(pdist(points))
    cells = points @ points.T
    halves = cells.diagonal() / 2
    cells -= halves
    cells -= halves[:, None]
    return np.asarray(np.sqrt(np.maximum(-2 * squareform(cells, checks=False), 0.0)))
