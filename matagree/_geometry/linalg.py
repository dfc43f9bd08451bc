"""Products and factorisations that answer Ctrl-C, and norms that are safe at any magnitude. No argument is modified."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matagree._data.limits import check_room
from matagree._runtime import interruptibly
from matagree._typing import Floats

EPSILON = float(np.finfo(np.float64).eps)

_LONG_FACTORISATION = 5e7  # cells times the shorter side: about a twentieth of a second
_LONG_PRODUCT = 1e9  # multiplications, likewise


def factorise(subject: str, routine: Callable[[Floats], Any], matrix: Floats, *, made: int, work: int) -> Any:
    """A LAPACK routine's result for a matrix or a stack of them, if memory allows, while Ctrl-C is still answered.

    The routine holds `made` numbers for each matrix, and `work` more for the one in hand: LAPACK's copies and work
    space. NumPy keeps the GIL for a call that returns at most 500 numbers, so Ctrl-C waits for its QR of a few columns.
    """
    rows, columns = matrix.shape[-2:]
    check_room(subject, rows, columns, copies=(math.prod(matrix.shape[:-2]) * made + work) / max(rows * columns, 1))
    return interruptibly([partial(routine, matrix)], long=matrix.size * min(rows, columns) > _LONG_FACTORISATION)[0]


def product(a: Floats, b: Floats) -> Floats:
    """`a @ b`, while Ctrl-C is still answered."""
    return interruptibly([lambda: a @ b], long=a.size * b.shape[-1] > _LONG_PRODUCT)[0]


def svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """The singular value decomposition, with as many axes as the shorter side."""
    rows, columns = matrix.shape[-2:]
    factors = min(rows, columns) * (rows + columns)
    work = rows * columns + factors + 3 * min(rows, columns) ** 2
    routine = partial(np.linalg.svd, full_matrices=False)
    left, singular, right = factorise("The singular value decomposition", routine, matrix, made=factors, work=work)
    return left, singular, right


def singular_values(stack: Floats) -> Floats:
    """Of each matrix in a stack, falling."""
    rows, columns = stack.shape[-2:]
    if min(rows, columns) == 1:
        return np.asarray(np.sqrt(np.square(stack).sum(axis=(-2, -1)))[..., None])
    routine = partial(np.linalg.svd, compute_uv=False)
    return np.asarray(factorise("The singular values", routine, stack, made=min(rows, columns), work=rows * columns))


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues, rising, and the eigenvectors of a symmetric matrix or a stack of them."""
    cells = matrix.shape[-1] ** 2
    values, vectors = factorise("The eigendecomposition", np.linalg.eigh, matrix, made=cells, work=3 * cells)
    return values, vectors


def eigvalsh(matrix: Floats) -> Floats:
    """The eigenvalues alone."""
    n = matrix.shape[-1]
    return np.asarray(factorise("The eigenvalues", np.linalg.eigvalsh, matrix, made=n, work=n * n))


def qr(matrix: Floats) -> tuple[Floats, Floats]:
    """Orthonormal columns, as many as the shorter side, and the triangle that makes the matrix from them."""
    rows, columns = matrix.shape[-2:]
    cells = rows * (columns + min(rows, columns))  # a copy of the matrix, and the basis
    basis, triangle = factorise("The QR decomposition", np.linalg.qr, matrix, made=cells, work=cells)
    return basis, triangle


def qr_triangle(matrix: Floats) -> Floats:
    """The triangle alone."""
    routine = partial(np.linalg.qr, mode="r")
    return np.asarray(factorise("The QR decomposition", routine, matrix, made=matrix.size, work=matrix.size))


def magnitude(values: Floats, axis: int | None = None) -> Floats:
    """A power of two within a factor of 2 of the largest absolute value, so dividing by it is exact. Never zero."""
    largest = np.maximum(values.max(axis=axis, initial=0.0), -values.min(axis=axis, initial=0.0))
    return np.asarray(np.ldexp(1.0, np.frexp(largest)[1] - 1))


def unit_norm(values: Floats, axis: int | None = None) -> tuple[Floats, Floats]:
    """The array, or each slice along `axis`, divided by its Euclidean norm; and the norms. Zeros stay zeros."""
    unit = magnitude(values, axis)
    scaled = values / (unit if axis is None else np.expand_dims(unit, axis))
    norms = np.asarray(np.linalg.norm(scaled, axis=axis))
    divisors = np.where(norms > 0, norms, 1.0)
    scaled /= divisors if axis is None else np.expand_dims(divisors, axis)
    with np.errstate(over="ignore"):
        return scaled, norms * unit


def axis_signs(coordinates: Floats) -> Floats:
    """For each column, the sign of its entry of largest size; of the first such entry, if rounding decides."""
    sizes = np.abs(coordinates)
    leaders = np.argmax(sizes >= sizes.max(axis=0) * (1 - 1e-9), axis=0)
    return np.where(coordinates[leaders, np.arange(coordinates.shape[1])] < 0, -1.0, 1.0)


def fix_signs(coordinates: Floats) -> Floats:
    """The coordinates with each axis turned so that its entry of largest size is positive."""
    return coordinates * axis_signs(coordinates)


def principal_axes(gram: Floats) -> tuple[Floats, Floats]:
    """All eigenvalues of a symmetric matrix, falling, and the eigenvectors of the positive ones, signs fixed.

    Eigenvalues that rounding alone could explain are exactly zero.
    """
    values, vectors = eigh(gram)
    values = values[::-1].copy()
    values[np.abs(values) <= max(len(gram), 64) * 4 * EPSILON * np.abs(values).max()] = 0.0
    return values, fix_signs(vectors[:, ::-1][:, : np.count_nonzero(values > 0)])


def procrustes_rotation(cross: Floats, reflection: bool = True) -> tuple[Floats, Floats]:
    """The orthogonal R that brings `source @ R` nearest to `target`, and the trace that it attains.

    `cross` is `source.T @ target`, square, or a stack of such matrices. Without `reflection`, det R = 1.
    """
    left, singular, right = svd(cross)
    if not reflection:
        signs = np.linalg.slogdet(left)[0] * np.linalg.slogdet(right)[0]
        left[..., -1] *= np.expand_dims(signs, -1)
        singular[..., -1] *= signs
    return product(left, right), np.asarray(singular.sum(axis=-1))


def as_correlation(values: Floats) -> Floats:
    """Keeps rounding from carrying a correlation past 1."""
    return np.clip(values, -1.0, 1.0)


def quotient(top: NDArray[Any] | float, bottom: NDArray[Any], otherwise: float = np.nan, floor: float = 0.0) -> Floats:
    """top / bottom where `bottom` is above `floor`."""
    out: Floats = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=out, where=bottom > floor)
    return out
