"""The first two principal coordinates of the objects, by group, which a result keeps for its picture."""

from dataclasses import dataclass, replace

import numpy as np

from matagree._data import Matrix
from matagree._data.cells import row_start
from matagree._geometry import principal_axes
from matagree._geometry.centring import double_centre
from matagree._models.inputs import Variable
from matagree._plotting.groups import groups_scene
from matagree._plotting.scene import Scene
from matagree._plotting.scene import Variable as Coloring
from matagree._records import FINITE, stored
from matagree._runtime import stream
from matagree._typing import Floats, Ints, Labels

_MAX_EXACT = 250  # objects; factorising more would take longer than the test itself
_LANDMARKS = 100


@dataclass(frozen=True, eq=False)
class GroupMap:
    """The axes are those of `basis_size` objects. `codes` index `levels`, unless there are none."""

    points: Floats = stored("points", shape="n 2", within=FINITE)
    shares: Floats = stored("shares", shape="2", within=FINITE)
    basis_size: int = stored("basis_size")
    levels: Labels = stored("levels")
    codes: Ints = stored("codes", shape="n", within=(0, 1e9))

    def _invariants(self) -> dict[str, bool]:
        return {"codes": self.codes.max(initial=0) < max(len(self.levels), 1)}

    @classmethod
    def of(cls, matrix: Matrix, unit: float, total: float, groups: Variable | None) -> "GroupMap":
        """`total` is the sum of squares, with distances in that `unit`."""
        n = matrix.n
        chosen = np.arange(n) if n <= _MAX_EXACT else np.sort(stream(0).choice(n, _LANDMARKS, replace=False))
        halves = -0.5 * np.square(_rows(matrix, chosen) / unit)
        values, vectors = principal_axes(double_centre(halves[:, chosen]))
        points, width = np.zeros((n, 2)), min(2, vectors.shape[1])
        points[:, :width] = (halves - halves.mean(axis=0)).T @ (vectors[:, :width] / np.sqrt(values[:width]))
        points -= points.mean(axis=0)
        codes, levels = (np.zeros(n, np.int64), ()) if groups is None else (groups.codes, groups.levels or ())
        whole = values[values > 0].sum() if len(chosen) == n else total  # as `pcoa` has it, where that is known
        return cls(points * unit, np.square(points).sum(axis=0) / whole, len(chosen), levels, codes)

    def scene(self, labels: Labels, grouping: str, title: str) -> Scene:
        remarks = [f"axes from {self.basis_size} of the objects", "% of the total sum of squares"]
        remarks *= self.basis_size < len(self.points)
        titles = [f"PCo {k} ({share:.1%})" for k, share in enumerate(self.shares, 1)]
        groups = Coloring(grouping, self.codes.astype(np.float64), self.levels)
        return replace(groups_scene(self.points, labels, groups, titles, title), remarks=remarks)


def _rows(matrix: Matrix, chosen: Ints) -> Floats:
    everyone, n = np.arange(matrix.n), matrix.n
    if matrix.cells.ndim == 2:
        rows = matrix.cells[chosen].astype(np.float64)
    else:
        starts = row_start(everyone, n) - everyone - 1
        places = np.where(everyone > chosen[:, None], starts[chosen, None] + everyone, starts + chosen[:, None])
        rows = matrix.cells.take(places, mode="clip").astype(np.float64)
    rows[np.arange(len(chosen)), chosen] = 0.0
    return rows
