"""Each input's Gram matrix as signed factors, so that tall tables are analysed in their own rank."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matagree._data import NumericTable
from matagree._data.limits import check_room
from matagree._geometry import (
    EPSILON,
    as_correlation,
    centred_points,
    compact,
    eigh,
    eigvalsh,
    fix_signs,
    gram_matrix,
    principal_axes,
    product,
    qr,
    quotient,
)
from matagree._records import CORRELATION, FINITE, POSITIVE, stored
from matagree._typing import Floats, Ints


@dataclass(frozen=True, eq=False)
class Views:
    """Input t has the Gram matrix F diag(s) F', where F and s are its `widths[t]` columns of `factors` and `signs`."""

    factors: Floats = stored("factors", shape="n w", within=FINITE)
    signs: Floats = stored("signs", shape="w", within=CORRELATION)
    widths: Ints = stored("widths", shape="t", within=(1, 2**31))
    unit: float = stored("unit", within=POSITIVE)  # of the scores, in which the factors are given

    def _invariants(self) -> dict[str, bool]:
        fits = self.widths.sum() == len(self.signs) > 0 and (np.abs(self.signs) == 1).all()
        return {"widths": bool(fits), "factors": bool(np.abs(self.factors).max(initial=0) < 1e30)}

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.widths) - self.widths

    def blocks(self) -> list[tuple[Floats, Floats]]:
        """Each input's factors and signs."""
        return list(
            zip(np.split(self.factors, self.starts[1:], axis=1), np.split(self.signs, self.starts[1:]), strict=True)
        )

    @property
    def is_tall(self) -> bool:
        """Whether the products of all factors take less room than the Gram matrices."""
        n, width = self.factors.shape
        return bool(width**2 <= len(self.widths) * n**2)

    def grams(self) -> Floats:
        n = len(self.factors)
        check_room("The inputs' Gram matrices", len(self.widths) * n, n)
        grams = np.empty((len(self.widths), n, n))
        for gram, (factors, signs) in zip(grams, self.blocks(), strict=True):
            gram[...] = product(factors * signs, factors.T)
        return grams

    def inner_products(self) -> Floats:
        """trace(S_s S_t) for every two inputs."""
        if self.is_tall:
            return self.block_sums(product(self.factors.T, self.factors))
        flat = self.grams().reshape(len(self.widths), -1)
        return product(flat, flat.T)

    def block_sums(self, cross: Floats) -> Floats:
        """The same from the products of the factors, or from a stack of them."""
        by_column = np.add.reduceat(np.square(cross) * self.signs, self.starts, axis=-1)
        return np.add.reduceat(by_column * self.signs[:, None], self.starts, axis=-2)

    def traces(self) -> Floats:
        return np.add.reduceat(np.einsum("ij,ij->j", self.factors, self.factors) * self.signs, self.starts)

    @cached_property
    def _reduced(self) -> tuple[Floats | None, Floats]:
        """An orthonormal basis that holds the factors, if that is smaller than all of space, and them in that basis."""
        if self.factors.shape[1] >= len(self.factors):
            return None, self.factors
        basis, triangle = qr(self.factors)
        return basis, triangle

    @property
    def rank(self) -> int:
        """The size of the matrices that `in_basis` gives."""
        return int(min(self.factors.shape))

    def in_basis(self, weights: Floats) -> Floats:
        """The weighted sum of the Gram matrices in the factors' own basis; or a stack of them."""
        factors = self._reduced[1]
        return product(factors * (weights.repeat(self.widths, axis=-1) * self.signs)[..., None, :], factors.T)

    def to_objects(self, coordinates: Floats) -> Floats:
        basis = self._reduced[0]
        return coordinates if basis is None else product(basis, coordinates)

    def principal_axes(self, weights: Floats) -> tuple[Floats, Floats]:
        """All n eigenvalues of the weighted sum, falling, and the eigenvectors of the positive ones."""
        values, vectors = principal_axes(self.in_basis(weights))
        values = np.insert(values, vectors.shape[1], np.zeros(len(self.factors) - len(values)))
        return values, fix_signs(self.to_objects(vectors))

    def norms(self) -> Floats:
        """The Frobenius norm of each Gram matrix."""
        return np.sqrt([signs @ np.square(product(each.T, each)) @ signs for each, signs in self.blocks()])

    def scaled(self, scales: Floats, unit: float = 1.0) -> "Views":
        """With each input's factors times its scale."""
        return Views(self.factors * scales.repeat(self.widths), self.signs, self.widths, unit)

    def at_unit_norm(self) -> "Views":
        """With Gram matrices whose inner products are RV coefficients."""
        return self.scaled(quotient(1.0, np.sqrt(self.norms()), 0.0))

    def pooled(self, units: Ints, weights: Floats) -> "Views":
        """With the inputs of each unit added up, as one."""
        if units.max() + 1 == len(units):
            return self
        order = np.argsort(units.repeat(self.widths), kind="stable")
        factors, widths = self.scaled(np.sqrt(np.abs(weights))).factors, np.bincount(units.repeat(self.widths))
        return Views(factors[:, order], self.signs[order], widths, 1.0)

    def compromise(self, weights: Floats) -> Floats:
        n = len(self.factors)
        check_room("The compromise", 2 * n, n)
        matrix = product(self.factors * (weights.repeat(self.widths) * self.signs), self.factors.T)
        matrix += matrix.T
        with np.errstate(over="ignore"):
            matrix *= self.unit / 2
            matrix *= self.unit
        return matrix

    def partial_scores(self, scores: Floats) -> Floats:
        """Each input's view of the axes on which the objects have these scores."""
        check_room("The partial scores", len(self.widths) * len(scores), scores.shape[1])
        scores = scores / self.unit
        projection = scores / np.square(scores).sum(axis=0)
        views = [product(factors * signs, product(factors.T, projection)) for factors, signs in self.blocks()]
        return np.stack(views) * self.unit


def views_of(tables: Sequence[NumericTable], standardize: bool, normalize: str | None) -> tuple[Views, Views]:
    """The views as `normalize` scales them; and at unit norm, which no difference in their sizes can disturb."""
    factors, signs, sizes = zip(*(_factorise(table, standardize) for table in tables), strict=True)
    widths = np.array([len(each) for each in signs])
    views = Views(np.hstack(factors), np.concatenate(signs), widths, 1.0)
    even = views.at_unit_norm()
    if normalize == "eigenvalue":
        positive = (each[:, own > 0] for each, own in views.blocks())
        scales = np.array([eigvalsh(product(each.T, each))[-1] for each in positive]) ** -0.5
        return views.scaled(scales), even
    return even if normalize else views.scaled(np.array(sizes) / max(sizes), max(sizes)), even


def rv_matrix(even: Views) -> Floats:
    """The RV coefficient of every two views of unit norm."""
    products = even.inner_products()
    rv = as_correlation((products + products.T) / 2)
    np.fill_diagonal(rv, 1.0)
    return rv


def _factorise(table: NumericTable, standardize: bool) -> tuple[Floats, Floats, float]:
    """Factors and signs of the Gram matrix of trace 1, and the root of its trace as given."""
    if table.kind == "table":
        found = centred_points(table, standardize)
        points = compact(found.points)
        return points, np.ones(points.shape[1]), found.preparation.norm
    gram, size = gram_matrix(table)
    values, vectors = eigh(gram)
    kept = np.abs(values) > 16 * EPSILON * np.abs(values).max()
    return fix_signs(vectors[:, kept]) * np.sqrt(np.abs(values[kept])), np.sign(values[kept]), size
