"""The metrics that go through every cell of two rows: SciPy's, and those that reduce to them."""

import math
from typing import Any

import numpy as np

from matagree._data.cells import condensed_from
from matagree._data.limits import check_room
from matagree._errors import InputError
from matagree._geometry.linalg import EPSILON, svd
from matagree._geometry.metrics.amounts import near_one, run_apart
from matagree._runtime import over_rows
from matagree._typing import Floats

# The power of the data's unit that a distance carries. Those listed are computed near 1, where squares are safe.
DEGREES = {
    **dict.fromkeys(("euclidean", "cityblock", "chebyshev", "minkowski"), 1),
    "sqeuclidean": 2,
    **dict.fromkeys(("braycurtis", "cosine", "correlation", "jensenshannon", "hellinger"), 0),
}
ON_PRESENCE = ("jaccard", "dice", "rogerstanimoto", "russellrao", "sokalsneath", "yule")
_CLOSE = 1e-3  # a Jensen-Shannon distance below which SciPy's sum has lost six digits or more


def dense_distances(values: Floats, metric: Any) -> Floats:
    """The condensed distances between finite rows, with NaN or infinity where there is none."""
    from scipy.spatial.distance import cdist

    if isinstance(metric, str) and metric in DEGREES:
        check_room("Scaling `table`", len(values), values.shape[1])
    rows, exponent = run_apart(lambda table: _rows_for_scipy(table, metric), values)
    name: Any = "euclidean" if metric in ("hellinger", "mahalanobis", "seuclidean") else metric
    n, p = rows.shape

    def block(start: int, stop: int) -> Floats:
        found = np.zeros((stop - start, n - start))

        def fill(first: int, last: int) -> None:
            with np.errstate(all="ignore"):
                part = cdist(rows[start + first : start + last], rows[start + first :], name)
                if metric == "jensenshannon":
                    _refine_jensen_shannon(part, rows[start + first :])
                found[first:last, first:] = np.ldexp(part, exponent) if exponent else part

        over_rows(fill, stop - start, (n - start) * (p // 4 + 1))
        return found

    return condensed_from(block, n, np.float64)


def _rows_for_scipy(values: Floats, metric: Any) -> tuple[Any, int]:
    """The rows to give SciPy, and the power of two that its distances then lack."""
    rows: Any = values
    degree, exponent = DEGREES.get(metric) if isinstance(metric, str) else None, 0
    if metric in ON_PRESENCE:
        rows = values != 0
    elif metric in ("cosine", "correlation", "jensenshannon", "hellinger"):
        rows = near_one(values, axis=1)[0]
    elif degree is not None:
        rows, exponents = near_one(values)
        exponent = degree * int(exponents.item())
    with np.errstate(all="ignore"):
        if metric == "correlation":
            rows = rows - rows[:, :1]  # so that a constant row is exactly 0
        elif metric == "hellinger":
            rows = np.sqrt(rows / rows.sum(axis=1, keepdims=True))
        elif metric == "mahalanobis":
            rows = _whiten(rows)
    return np.ascontiguousarray(rows), exponent


def _refine_jensen_shannon(found: Floats, rows: Floats) -> None:
    """Recompute the small distances of the first rows to all. SciPy's terms cancel there, even to below 0."""
    for row, distances in enumerate(found):
        close = row + 1 + np.flatnonzero(~(distances[row + 1 :] > _CLOSE))
        if not len(close):
            continue
        own, others = rows[row] / rows[row].sum(), rows[close] / rows[close].sum(axis=1, keepdims=True)
        both = own + others
        tilt = np.where(both == 0, 0, np.abs(own - others) / both)
        # (1 + t) log(1 + t) + (1 - t) log(1 - t), in a form that keeps its digits near 0 and near 1.
        terms = np.where(
            tilt < 0.5,
            np.log1p(-tilt * tilt) + 2 * tilt * np.arctanh(tilt),
            (1 + tilt) * np.log1p(tilt) + np.where(tilt < 1, (1 - tilt) * np.log1p(-tilt), 0),
        )
        proportional = tilt.max(axis=1) <= 4 * EPSILON
        distances[close] = np.where(proportional, 0, np.sqrt((both * terms).sum(axis=1) / 4))


def _whiten(scores: Floats) -> Floats:
    left, singular, _ = svd(scores)
    if len(scores) <= scores.shape[1] or not singular[-1] > 1e-8 * singular[0]:
        raise InputError(
            'metric="mahalanobis" needs more rows than columns, and no column of `table` that is constant or follows '
            "from the others. Leave some columns out."
        )
    return np.asarray(left * math.sqrt(len(scores) - 1))
