"""A table as centred points of norm 1, so that no power of them overflows."""

import math
from dataclasses import dataclass

import numpy as np

from matagree._data import NumericTable
from matagree._errors import InputError
from matagree._geometry.centring import centre_columns, check_columns_vary, standardize_columns
from matagree._geometry.linalg import EPSILON, qr_triangle, svd
from matagree._records import POSITIVE, stored
from matagree._typing import Floats

_CELLS_PER_STEP = 1 << 18


@dataclass(frozen=True)
class Preparation:
    """Takes the rows of a table to its points: `(rows - means) / spreads @ axes / norm`."""

    means: Floats = stored("means", shape="width")
    spreads: Floats | None = stored("spreads", shape="width")
    axes: Floats | None = stored("axes", shape="width q")
    norm: float = stored("norm", within=POSITIVE)

    def __call__(self, rows: Floats) -> Floats:
        points = rows - self.means
        if self.spreads is not None:
            points /= self.spreads
        return (points if self.axes is None else points @ self.axes) / self.norm


@dataclass(frozen=True)
class Configuration:
    """The objects as centred points of norm 1."""

    name: str
    points: Floats
    preparation: Preparation
    in_own_columns: bool  # rather than standardised, or on principal axes
    negative_eigenvalues: Floats  # of Gower's matrix, before any correction
    negative_share: float = 0.0  # their sum, in size, over that of the positive ones
    negative_depth: float = 0.0  # the lowest of them, in size, over the first eigenvalue


def centred_points(table: NumericTable, standardize: bool) -> Configuration:
    points, means, units = (standardize_columns if standardize else centre_columns)(table.values)
    sizes = np.sqrt(np.einsum("ij,ij->j", points, points))
    if not sizes.any():
        raise constant_error(table)
    if standardize:
        check_columns_vary(table.name, table.column_names, points)
    unit = 1.0 if standardize else float(units[sizes > 0].max())
    relative = 1.0 if standardize else np.where(sizes > 0, units, 0.0) / unit
    norm = float(np.linalg.norm(sizes * relative))
    points *= relative / norm
    preparation = Preparation(means, units if standardize else None, None, norm * unit)
    return Configuration(table.name, points, preparation, not standardize, np.empty(0))


def constant_error(table: NumericTable) -> InputError:
    return InputError(
        f"`{table.name}` is constant: it makes no difference between any two objects, so the coefficient is "
        "undefined. Check that it holds the intended columns."
    )


def thin_svd(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The singular value decomposition of centred points, without the axes that hold only rounding."""
    left, singular, right = svd(points)
    rank = min(len(points) - 1, np.count_nonzero(singular > 8 * EPSILON * math.sqrt(sum(points.shape)) * singular[0]))
    return left[:, :rank], singular[:rank], right[:rank]


def compact(points: Floats) -> Floats:
    """The same points up to a rotation, in fewer columns than rows."""
    if points.shape[1] < len(points):
        return points
    triangle, step = np.empty((0, len(points))), max(4 * len(points), _CELLS_PER_STEP // len(points))
    for start in range(0, points.shape[1], step):  # one factorisation of a very wide table would hold up Ctrl-C
        triangle = qr_triangle(np.concatenate([triangle, points.T[start : start + step]]))
    left, singular, _ = thin_svd(triangle.T)
    return left * singular
