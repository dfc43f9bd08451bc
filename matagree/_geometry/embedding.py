"""Any input as points, through principal axes where it is not a table or has too many columns; or as a basis."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from matagree._data import NumericTable
from matagree._errors import InputError, warn
from matagree._geometry.centring import centre_columns
from matagree._geometry.coordinates import principal_coordinates
from matagree._geometry.linalg import EPSILON, axis_signs, factorise, principal_axes, unit_norm
from matagree._geometry.points import Configuration, Preparation, centred_points, constant_error, thin_svd
from matagree._geometry.squares import centred_gram, distance_matrix
from matagree._typing import Floats

_COLLINEAR = 1e-9  # a column that the others predict to within this share of its norm adds nothing
_ROUNDED = 1e-3  # of the first eigenvalue: negative ones this small come from the rounding of the input
_NOISE_RANGE = 4  # times the lowest of them


def configuration(
    table: NumericTable, standardize: bool = False, n_components: int | None = None, correction: str | None = None
) -> Configuration:
    """A table's own points, or principal coordinates; on the first `n_components` principal axes if it has more."""
    if table.kind != "table":
        return _embed(table, n_components, correction)
    whole = centred_points(table, standardize)
    if n_components is None or n_components >= whole.points.shape[1]:
        return whole
    left, singular, right = thin_svd(whole.points)
    signs = axis_signs(left[:, :n_components])
    points, kept = unit_norm(left[:, :n_components] * (singular[:n_components] * signs))
    _warn_of_tied_axes(table.name, singular**2, n_components)
    axes, norm = right[:n_components].T * signs, whole.preparation.norm * float(kept)
    return replace(
        whole, points=points, preparation=replace(whole.preparation, axes=axes, norm=norm), in_own_columns=False
    )


def _embed(table: NumericTable, n_components: int | None, correction: str | None) -> Configuration:
    if table.kind == "gram" and correction is None:
        gram, unit = centred_gram(table)
        values, vectors = principal_axes(gram)
        coordinates = vectors * np.sqrt(values[values > 0])
        negative, trace = values[values < 0], np.trace(gram)
    else:
        distances, unit = distance_matrix(table)
        found = principal_coordinates(distances, correction)
        coordinates, values, negative = found.coordinates, found.eigenvalues, found.negative_eigenvalues
        trace = np.vdot(distances, distances) / (2 * len(distances))
    share = float(negative.sum() / (negative.sum() - trace))
    depth = -float(negative.min(initial=0.0) / values[0])
    if n_components is not None:
        _warn_of_tied_axes(table.name, values[values > 0], n_components)
    points, norm = unit_norm(coordinates[:, :n_components])
    with np.errstate(over="ignore"):
        in_units = negative * unit * unit
    preparation = Preparation(np.zeros(points.shape[1]), None, None, float(norm) * unit)
    return Configuration(table.name, points, preparation, False, in_units, share, depth)


def _warn_of_tied_axes(name: str, eigenvalues: Floats, kept: int) -> None:
    if kept < len(eigenvalues) and eigenvalues[kept] >= eigenvalues[kept - 1] * (1 - 1e-9):
        warn(
            f"Principal axes {kept} and {kept + 1} of `{name}` have the same variance, so which one is kept is "
            "arbitrary. Choose another `n_components`."
        )


def column_basis(table: NumericTable) -> Floats:
    """An orthonormal basis of the centred columns. Refuses one that spans everything, since it would fit any data."""
    basis = _independent_columns(table) if table.kind == "table" else _principal_basis(table)
    if basis.shape[1] >= len(basis) - 1:
        raise InputError(
            f"`{table.name}` has {len(basis) - 1:,} independent columns for {len(basis):,} objects, so it fits any "
            "other table perfectly. Keep fewer columns or its first principal components, or use `rv`."
        )
    return basis


def _principal_basis(table: NumericTable) -> Floats:
    """In a basis a faint axis counts as much as the first, so those that only rounding made must go."""
    found = configuration(table)
    basis, sizes = unit_norm(found.points, axis=0)
    noise = _NOISE_RANGE * found.negative_depth if found.negative_depth <= _ROUNDED else 0.0
    rank = np.count_nonzero(np.square(sizes / sizes[0]) > noise)
    for note in negative_notes([found], None):
        warn(
            note
            + f" So were {len(sizes) - rank:,} positive ones as faint, taken for rounding." * bool(rank < len(sizes))
        )
    return basis[:, :rank]


def _independent_columns(table: NumericTable) -> Floats:
    from scipy.linalg import qr

    # With each column in units of its largest entry, the data's own rounding has one size in all, whatever the offsets.
    deviations = centre_columns(table.values)[0]
    rounding = 16 * EPSILON * math.sqrt(sum(deviations.shape))
    least = np.maximum(rounding, _COLLINEAR * np.linalg.norm(deviations, axis=0))
    routine = partial(qr, mode="economic", pivoting=True, check_finite=False)
    basis, triangle, order = factorise(
        "The QR decomposition", routine, deviations, made=deviations.size, work=deviations.size
    )
    basis = basis[:, np.abs(triangle.diagonal()) > least[order[: len(triangle)]]]
    if not basis.size:
        raise constant_error(table)
    return np.asarray(basis - basis.mean(axis=0))


def euclidean_part(table: NumericTable, standardize: bool) -> Floats:
    """The points of `configuration`, for a result with no place of its own to report negative eigenvalues."""
    found = configuration(table, standardize)
    for note in negative_notes([found], None):
        warn(note)
    return found.points


def negative_notes(found: list[Configuration], correction: str | None) -> tuple[str, ...]:
    """A sentence for each input that is not Euclidean."""
    fate = f"The {correction.title()} correction removed them." if correction else "Their axes were left out."
    return tuple(
        f"`{one.name}` is not Euclidean. Negative eigenvalues: {len(one.negative_eigenvalues):,}, the lowest "
        f"{one.negative_eigenvalues.min():.4g}, together {one.negative_share:.2%} of the positive ones. {fate}"
        for one in found
        if len(one.negative_eigenvalues)
    )
