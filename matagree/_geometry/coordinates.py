"""Principal coordinates, and the corrections that make distances Euclidean."""

from dataclasses import dataclass

import numpy as np

from matagree._data.limits import check_room
from matagree._errors import check_choice
from matagree._geometry.centring import double_centre, gram_of_distances
from matagree._geometry.linalg import factorise, magnitude, principal_axes
from matagree._typing import Floats

CORRECTIONS = (None, "lingoes", "cailliez")


@dataclass(frozen=True)
class PrincipalCoordinates:
    """Points whose distances reproduce the given ones as far as Euclidean space allows."""

    coordinates: Floats  # one column for each positive eigenvalue, in the distances' own units
    scaled_eigenvalues: Floats  # all n, falling, after any correction, over unit**2: these never overflow
    scaled_negative: Floats  # the negative ones before any correction, likewise
    unit: float
    constant: float  # Lingoes adds twice this to the squared distances, Cailliez adds it to the distances

    @property
    def eigenvalues(self) -> Floats:
        return self._in_units(self.scaled_eigenvalues)

    @property
    def negative_eigenvalues(self) -> Floats:
        return self._in_units(self.scaled_negative)

    def _in_units(self, scaled: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return scaled * self.unit * self.unit


def principal_coordinates(distances: Floats, correction: str | None = None) -> PrincipalCoordinates:
    """Classical scaling of a symmetric matrix with a zero diagonal. Euclidean distances need and get no correction."""
    check_choice("correction", correction, CORRECTIONS)
    check_room("The principal coordinates", len(distances), len(distances), copies=5)  # one, and four for `eigh`
    unit = float(magnitude(distances))
    gram = gram_of_distances(distances / unit)
    values, vectors = principal_axes(gram)
    negative, constant = values[values < 0], 0.0
    if negative.size and correction == "lingoes":
        constant = -float(negative[-1])
        values, vectors = principal_axes(gram + constant * double_centre(np.eye(len(gram))))
        constant = constant * unit * unit
    elif negative.size and correction == "cailliez":
        scaled = distances / unit
        constant = _cailliez_constant(scaled, gram)
        values, vectors = principal_axes(gram_of_distances(scaled + constant * (1 - np.eye(len(gram)))))
        constant *= unit
    if negative.size and correction is not None:
        values[values < 1e-10 * values[0]] = 0.0  # the axis that the constant just cancels, up to the constant's error
    rank = np.count_nonzero(values > 0)
    return PrincipalCoordinates(vectors[:, :rank] * (np.sqrt(values[:rank]) * unit), values, negative, unit, constant)


def _cailliez_constant(distances: Floats, gram: Floats) -> float:
    """The smallest constant whose addition makes the distances Euclidean (Cailliez, 1983)."""
    n = len(distances)
    check_room("The Cailliez correction", 2 * n, 2 * n, copies=2)
    companion = np.block([[np.zeros((n, n)), 2 * gram], [-np.eye(n), 2 * double_centre(distances)]])
    values = factorise("The Cailliez correction", np.linalg.eigvals, companion, made=4 * n, work=companion.size)
    return float(values.real.max())
