"""What follows from the sites alone: their trend, the candidate kernels, and the bases that those give."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from matagree._data.matrix import Matrix
from matagree._data.sites import Sites
from matagree._errors import InputError
from matagree._geometry import double_centre_in_place, eigh, eigvalsh, fix_signs, magnitude, product, qr, svd
from matagree._geometry.centring import gram_of_distances
from matagree._geometry.metrics.haversine import EARTH_RADIUS
from matagree._runtime import stream
from matagree._typing import Floats, Ints

# Ranges, as shares of the largest distance.
_EXPONENTIAL = (0.025, 0.05, 0.1, 0.2, 0.5, 3.0)
_SMOOTH = (0.03, 0.06, 0.12, 0.3)
_DIRECTIONAL = (0.03, 0.1, 0.5)
_STRETCHES = (2.5, 7.0)
_N_DIRECTIONS = 8

_SITES_PER_TERM = 4  # of a cubic trend
_SAMPLED = 200  # sites that stand for a larger layout
_WIDEST_MAP = math.radians(45)  # from the centre; a flat map of it stretches no distance by more than a ninth
_FLAT = 1e-6  # of a layout's length: a smaller width is rounding
_BENT = 1e-6  # likewise for what a term of the trend adds to the others
_ROUNDED = 1e-3  # of the largest: what rounding in a file can do to given distances
_TIED = 1e-9  # of the largest eigenvalue


class Kernel(NamedTuple):
    """A correlation that falls with distance. Distances across the direction `angle` count `stretch` times."""

    reach: float
    is_smooth: bool = False
    angle: float = 0.0
    stretch: float = 1.0


class Basis(NamedTuple):
    """Orthonormal columns that span all but the trend, by falling eigenvalue."""

    vectors: Floats
    eigenvalues: Floats
    leaning: Floats  # trend' K vectors: how each component covaries with each term of the trend


@dataclass(frozen=True, eq=False)
class Layout:
    """Sites as centred points in as many dimensions as they span, or else as distances; in `unit`s of the user's."""

    description: str
    unit: float
    unit_name: str
    points: Floats | None = None
    given: Matrix | None = None

    @classmethod
    def of(cls, sites: Sites, rows: Ints) -> "Layout":
        if sites.distances is not None:
            given = sites.distances if len(rows) == sites.distances.n else sites.distances.take(rows)
            if given.has_gaps:
                raise InputError("`autocorrelation` lacks the distances of some pairs of objects. Fill them in.")
            _check_apart(given.high > 0)
            return cls("distances", given.high, "", given=given)
        assert sites.points is not None
        points = sites.points[rows]
        _check_apart(bool((points != points[0]).any()))
        points = _in_kilometres(points) if sites.kind == "degrees" else points
        points = points - points[0]
        unit = float(magnitude(points))
        points = points / unit
        points -= points.mean(axis=0)
        left, singular, _ = svd(points)
        rank = np.count_nonzero(singular > _FLAT * singular[0])
        if rank < points.shape[1]:
            points = left[:, :rank] * singular[:rank]
        plain = ("places on a line", "planar coordinates", "coordinates in space")[rank - 1]
        names = {"degrees": ("latitude and longitude", "km"), "dates": ("dates", "days")}
        description, unit_name = names.get(sites.kind, (plain, ""))
        return cls(description, unit, unit_name, points)

    @property
    def n(self) -> int:
        return self.given.n if self.given is not None else len(np.asarray(self.points))

    @property
    def n_dimensions(self) -> int:
        return 0 if self.points is None else int(self.points.shape[1])

    def distances(self, kernel: Kernel | None = None) -> Floats:
        """A fresh matrix, in `unit`s, as the kernel measures them."""
        if self.given is not None:
            return self.given.square() / self.unit
        from scipy.spatial.distance import cdist

        points = np.asarray(self.points)
        if kernel is not None and kernel.stretch != 1:
            cosine, sine = math.cos(kernel.angle), math.sin(kernel.angle)
            points = points @ np.array([[cosine, -sine], [sine, cosine]]) * (1, kernel.stretch)
        return np.asarray(cdist(points, points))

    @cached_property
    def sampled(self) -> Ints:
        """All sites, or enough of them to show what kind of pattern there is."""
        return np.sort(stream(0).permutation(self.n)[: max(_SAMPLED, self.n // 8)])

    @cached_property
    def sample(self) -> "Layout":
        if len(self.sampled) == self.n:
            return self
        points = None if self.points is None else self.points[self.sampled]
        given = None if self.given is None else self.given.take(self.sampled)
        return Layout(self.description, self.unit, self.unit_name, points, given)

    @cached_property
    def trend(self) -> Floats:
        """An orthonormal basis of a constant, then the coordinates, then their products of two and of three.

        Distances are not linear in a trend, so a steep plane reaches the cubic terms. Few sites cannot spare those.
        """
        constant = np.full((self.n, 1), self.n**-0.5)
        if self.points is None:
            return constant
        linear = np.linalg.qr(np.hstack([constant, self.points]))[0]
        axes = linear[:, 1:] * math.sqrt(self.n)  # of equal spread, however thin the map is
        has_cubic = self.n >= _SITES_PER_TERM * math.comb(self.n_dimensions + 3, 3)
        products = [
            axes[:, factors].prod(axis=1)
            for degree in range(2, 3 + has_cubic)
            for factors in itertools.combinations_with_replacement(range(self.n_dimensions), degree)
        ]
        terms = np.column_stack(products) / math.sqrt(self.n)
        for _ in range(2):  # the second pass removes the rounding error of the first
            terms -= linear @ (linear.T @ terms)
        left, singular, _ = svd(terms)
        return np.asarray(np.linalg.qr(np.hstack([linear, left[:, singular > _BENT]]))[0])

    @cached_property
    def is_euclidean(self) -> bool:
        if self.given is None:
            return True
        values = eigvalsh(gram_of_distances(self.sample.distances()))
        return bool(values[0] >= -_ROUNDED * values[-1])

    @cached_property
    def is_tree(self) -> bool:
        """Whether the distances are path lengths on a branching tree, by the four-point condition."""
        apart = self.sample.distances()
        along = apart[apart[0].argmax()]
        if np.abs(np.abs(along[:, None] - along) - apart).max() <= _ROUNDED:  # a line
            return False
        shared = apart[0, :, None] + apart[0] - apart  # twice the path that two sites share from the first
        return all((np.minimum.outer(row, row) <= shared + _ROUNDED).all() for row in shared)

    @cached_property
    def kernels(self) -> list[Kernel]:
        kernels = [Kernel(reach) for reach in _EXPONENTIAL]
        if self.is_euclidean:  # elsewhere the smooth kernel is no covariance
            kernels += [Kernel(reach, is_smooth=True) for reach in _SMOOTH]
        if self.n_dimensions == 2:
            kernels += [
                Kernel(reach, angle=step * math.pi / _N_DIRECTIONS, stretch=stretch)
                for step in range(_N_DIRECTIONS)
                for stretch in _STRETCHES
                for reach in _DIRECTIONAL
            ]
        return kernels

    def range_of(self, kernel: Kernel) -> float:
        """In the user's unit, along the kernel's direction."""
        return kernel.reach * float(self.distances(kernel).max()) * self.unit

    def basis(self, kernel: Kernel) -> Basis:
        """The components that are uncorrelated under the kernel, once the trend is taken out."""
        cells = self.distances(kernel)
        cells /= -kernel.reach * (cells.max() or 1.0)
        if kernel.is_smooth:
            cells = (1 - cells) * np.exp(cells)
        else:
            np.exp(cells, out=cells)
        trend = self.trend
        along = cells @ trend
        # Projects the trend out, and puts it below every eigenvalue that cells of at most 1 can have.
        half = along - trend @ (trend.T @ along - (self.n + 1) * np.eye(trend.shape[1])) / 2
        cells -= np.hstack([trend, half]) @ np.hstack([half, trend]).T
        values, vectors = _leading_axes(cells, self.n - trend.shape[1])
        return Basis(vectors, np.maximum(values, 0.0), along.T @ vectors)


def moran_basis(weights: Floats) -> Basis:
    """Moran's eigenvectors of any square weights with a zero diagonal."""
    n, scaled = len(weights), weights / magnitude(weights)
    cells = (scaled + scaled.T) / 4
    double_centre_in_place(cells)
    cells -= 2.0  # which puts the constant below every other eigenvalue
    values, vectors = _leading_axes(cells, n - 1)
    return Basis(fix_signs(vectors), values, np.zeros((1, n - 1)))


def _leading_axes(cells: Floats, count: int) -> tuple[Floats, Floats]:
    """Where eigenvalues repeat, LAPACK's basis depends on rounding. Fixed vectors projected on its span do not."""
    values, vectors = eigh(cells)
    values, vectors = values[::-1][:count], np.ascontiguousarray(vectors[:, ::-1][:, :count])
    is_tied = -np.diff(values) <= _TIED * max(float(np.abs(values).max()), 1.0)
    runs = np.flatnonzero(np.diff(is_tied, prepend=False, append=False)).reshape(-1, 2)
    if len(runs):
        fixed = stream(0).standard_normal((int(np.diff(runs).max()) + 1, len(cells)))
        for first, last in runs.tolist():
            span = vectors[:, first : last + 1]
            span[:] = product(span, qr(product(fixed[: span.shape[1]], span).T)[0])
    return values, vectors


def _check_apart(are_apart: bool) -> None:
    if not are_apart:
        raise InputError("`autocorrelation` puts all objects in one place, so they have none. Leave it out.")


def _in_kilometres(degrees: Floats) -> Floats:
    """A region on a map that keeps distances and bearings from its centre, east then north; wider ones in space."""
    latitude, longitude = np.radians(degrees).T
    points = np.column_stack([np.cos(longitude), np.sin(longitude), np.zeros(len(degrees))])
    points *= np.cos(latitude)[:, None]
    points[:, 2] = np.sin(latitude)
    x, y, z = points.mean(axis=0)
    north, east = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    centre = np.array([math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)])
    eastward = np.array([-math.sin(east), math.cos(east), 0.0])
    flat = points @ np.array([eastward, np.cross(centre, eastward)]).T
    angles = np.arctan2(np.linalg.norm(flat, axis=1), points @ centre)
    if angles.max() > _WIDEST_MAP:
        return EARTH_RADIUS * points
    return np.asarray(EARTH_RADIUS * flat / np.sinc(angles / math.pi)[:, None])
