"""The quality of a compromise when each input's objects are relabelled independently."""

import numpy as np

from matagree._geometry import eigvalsh
from matagree._inference import Measure, Statistic
from matagree._inference.independent import Independently
from matagree._inference.infer import Inference, infer
from matagree._inference.null_models import Unrestricted
from matagree._ordination.statis.views import Views
from matagree._runtime import Options
from matagree._typing import Draws, Floats

_CELLS_AT_ONCE = 1 << 19


def expected_quality(even: Views) -> float:
    """The quality of the matrix of the RV coefficients' exact means over all relabellings, for views of unit norm."""
    traces = even.traces()
    means = np.outer(traces, traces) / (len(even.factors) - 1)
    np.fill_diagonal(means, 1.0)
    return min(1.0, float(np.linalg.eigvalsh(means)[-1]) / len(means))


class Quality(Statistic):
    """A draw has a relabelling for each input but the last."""

    def __init__(self, views: Views) -> None:
        self._views = views.at_unit_norm()
        self.n, width = views.factors.shape
        count = len(views.widths)
        by_factors = 1e-10 * self.n * width**2 + 5e-9 * width * (width + self.n)
        by_grams = (1e-10 * count + 5e-9) * count * self.n**2
        self._grams = self._views.grams() if by_grams < by_factors else None
        self._cells = width * (width + self.n) if self._grams is None else self._grams.size
        self.seconds = min(by_factors, by_grams) + 1e-7 * count**2

    def values(self, draws: Draws) -> Floats:
        step = max(1, _CELLS_AT_ONCE // self._cells)
        rv = np.concatenate([self._rv(draws[start : start + step]) for start in range(0, len(draws), step)])
        largest: Floats = eigvalsh(rv)[:, -1:]
        return largest / len(self._views.widths)

    def _rv(self, draws: Draws) -> Floats:
        count = len(self._views.widths)
        orders = np.concatenate([draws, np.broadcast_to(np.arange(self.n), (len(draws), 1, self.n))], axis=1)
        if self._grams is None:
            moved = np.concatenate([each[orders[:, t]] for t, (each, _) in enumerate(self._views.blocks())], axis=2)
            return self._views.block_sums(moved.transpose(0, 2, 1) @ moved)
        rows = (orders + self.n * np.arange(count)[:, None]) * self.n
        flat = self._grams.take(rows[..., None] + orders[:, :, None]).reshape(len(draws), count, -1)
        return np.asarray(flat @ flat.transpose(0, 2, 1))


def infer_consensus(views: Views, options: Options) -> Inference:
    """The upper-tail test of the quality. It is exact if `n_resamples` covers all relabellings."""
    model = Independently(Unrestricted(len(views.factors)), len(views.widths) - 1)
    return infer(Measure(Quality(views), None, signed=False), model, options)
