"""Procrustes correlations under uniform rotations of the centred row space, and the correction that they give.

A rotation changes a pair of tables only through the block H = U_x' R U_y, so a draw needs their singular values alone:
its cost depends on the ranks, and neither on the numbers of columns nor, for tall tables, on the number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from matagree._errors import InputError, check_integer
from matagree._geometry import Configuration, compact, qr, singular_values, thin_svd
from matagree._inference import DrawPlan, NullModel, Statistic
from matagree._inference.tally import plan_values
from matagree._runtime import Options
from matagree._statistics.row_products import svd_seconds
from matagree._typing import Draws, Floats

_MAX_ROTATIONS = 10_000_000
_MAX_VALUES = 200_000_000


@dataclass(frozen=True)
class Spectrum:
    """Centred points of norm 1, up to a rotation of their columns: `basis * singular`."""

    configuration: Configuration
    basis: Floats
    singular: Floats

    @classmethod
    def of(cls, found: Configuration) -> "Spectrum":
        basis, singular, _ = thin_svd(compact(found.points))
        return cls(found, basis, singular)

    @property
    def scores(self) -> Floats:
        return self.basis * self.singular


def orthogonal_blocks(rng: np.random.Generator, size: int, rows: int, columns: int, count: int) -> Floats:
    """The top-left blocks of `count` uniform orthogonal matrices of that size."""
    if columns > rows:
        return orthogonal_blocks(rng, size, columns, rows, count).transpose(0, 2, 1)
    stacked = rng.standard_normal((count, min(size, rows + columns), columns))
    if size > rows + columns:  # the rows that are not wanted matter only through their own triangular factor
        stacked[:, rows:] = np.triu(stacked[:, rows:])
        steps = np.arange(columns)
        stacked[:, rows + steps, steps] = np.sqrt(rng.chisquare(size - rows - steps, (count, columns)))
    basis, triangle = qr(stacked)
    blocks: Floats = basis[:, :rows] * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[:, None]
    return blocks


class Rotations(NullModel):
    """The null hypothesis of the CovLs test. A draw is a block H."""

    description = "rotations"
    name = "rotation"

    def __init__(self, n: int, observed: Floats) -> None:
        self.n, self._observed = n, observed

    def identity(self) -> Draws:
        return self._observed[None]

    def sample(self, rng: np.random.Generator, count: int) -> Draws:
        rows, columns = self._observed.shape
        return orthogonal_blocks(rng, self.n - 1, rows, columns, count)


class RotatedCorrelations(Statistic):
    """RLs of some pairs of tables, as a function of the block H. Each takes the corner of H that it needs."""

    def __init__(self, pairs: Sequence[tuple[Spectrum, Spectrum]]) -> None:
        self._weights = [np.outer(x.singular, y.singular) for x, y in pairs]
        self.n, self.width = len(pairs[0][0].basis), len(pairs)
        self.seconds = 2 * sum(svd_seconds(*weights.shape) for weights in self._weights)

    def values(self, draws: Draws) -> Floats:
        corners = (draws[:, : weights.shape[0], : weights.shape[1]] * weights for weights in self._weights)
        return np.column_stack([singular_values(corner).sum(axis=-1) for corner in corners])


class Correction:
    """What chance gives every pair of tables, each with itself included, on the scale of RLs."""

    def __init__(self, spectra: Sequence[Spectrum], n_rotations: int, options: Options) -> None:
        size, n = len(spectra), len(spectra[0].basis)
        most = min(_MAX_ROTATIONS, _MAX_VALUES // size**2)
        self.n_rotations = check_integer("n_rotations", n_rotations, 2, most)
        for spectrum in spectra:
            if len(spectrum.singular) == n - 1 and np.ptp(spectrum.singular) <= 1e-5 * spectrum.singular[0]:
                raise InputError(
                    f"IRLs is undefined for `{spectrum.configuration.name}`: all of its objects are equally far apart, "
                    "so every rotation fits it equally well, and it holds no information. Leave it out."
                )
        # For two vectors the mean is known. Other pairs are drawn, in an order that the inputs' own does not affect.
        vectors = math.exp(math.lgamma((n - 1) / 2) - math.lgamma(n / 2)) / math.sqrt(math.pi)
        self._draws = np.full((size, size, self.n_rotations), vectors)
        order = sorted(range(size), key=lambda k: (len(spectra[k].singular), spectra[k].singular.round(9).tolist()))
        drawn = [(i, j) for place, j in enumerate(order) for i in order[: place + 1] if len(spectra[j].singular) > 1]
        self.seed = options.seed if drawn else None
        if drawn:
            rank = max(len(spectrum.singular) for spectrum in spectra)
            plan = DrawPlan(Rotations(n, np.eye(rank)), self.n_rotations, seed=self.seed, key=(1,))
            statistic = RotatedCorrelations([(spectra[i], spectra[j]) for i, j in drawn])
            values = plan_values(statistic, plan, options, "rotating").T
            rows, columns = np.transpose(drawn)
            self._draws[rows, columns] = self._draws[columns, rows] = values
        self.means: Floats = self._draws.mean(axis=-1)
        self.informative: Floats = 1 - self.means.diagonal()  # IVarLs over VarLs
        self.denominators: Floats = np.sqrt(np.outer(self.informative, self.informative))

    def irls(self, rls: Floats) -> Floats:
        return np.clip((rls - self.means) / self.denominators, 0.0, 1.0)

    def standard_errors(self, rls: Floats) -> Floats:
        """The Monte-Carlo error of the corrected matrix before it is clipped, by the delta method."""
        ratios = (rls - self.means) / self.denominators
        own = self._draws.diagonal().T / self.informative[:, None]
        influences = ratios[..., None] * (own[:, None] + own) / 2 - self._draws / self.denominators[..., None]
        errors: Floats = (influences - influences[..., :1]).std(axis=-1, ddof=1) / math.sqrt(self.n_rotations)
        np.fill_diagonal(errors, 0.0)
        return errors
