"""Linear discriminant analysis with a pooled covariance and equal priors."""

import numpy as np

from matagree._geometry import svd
from matagree._runtime import over_rows
from matagree._typing import Floats, Ints

# The least spread that any direction is given, as a share of a variable's. It stands in for a vanishing ridge: a
# direction without spread decides if the classes differ along it, and adds the same to every distance if they do not.
_MIN_SPREAD = 1e-5
_FARTHEST = 1e100  # in standard deviations; its square must not overflow


def discriminate(reference: Floats, codes: Ints, new: Floats) -> Ints:
    """The code of the class whose mean is nearest to each row of `new`, by Mahalanobis's distance. Ties: the lowest."""
    from scipy.spatial.distance import cdist

    classes, firsts, members, sizes = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
    exponents = np.frexp(np.abs(reference).max(axis=0))[1]
    reference = np.ldexp(reference, -exponents)
    # Measured from a member, a variable that is constant within the classes has residuals of exactly 0.
    anchors = reference[firsts]
    residuals = reference - anchors[members]
    offsets = np.column_stack([np.bincount(members, column) for column in residuals.T]) / sizes[:, None]
    residuals -= offsets[members]
    origin = anchors[sizes.argmax()]
    means = anchors - origin + offsets

    spreads = np.linalg.norm(residuals, axis=0)
    spreads = np.where(spreads > 0, spreads, np.ptp(means, axis=0))
    spreads[spreads == 0] = np.inf  # a constant variable says nothing
    _, singular, axes = svd(residuals / spreads)
    singular = np.maximum(singular, _MIN_SPREAD)

    def whitened(points: Floats) -> Floats:
        points = np.clip(np.clip(points, -_FARTHEST, _FARTHEST) / spreads, -_FARTHEST, _FARTHEST)
        along = points @ axes.T
        if len(axes) == points.shape[1]:
            return along / singular  # type: ignore[no-any-return]
        return np.hstack([along / singular, (points - along @ axes) / _MIN_SPREAD])

    def nearest(start: int, stop: int) -> Ints:
        with np.errstate(over="ignore"):
            points = whitened(np.ldexp(new[start:stop], -exponents) - origin)
        chosen: Ints = classes[cdist(points, centres, "sqeuclidean").argmin(axis=1)]
        return chosen

    centres = whitened(means)
    return np.concatenate(over_rows(nearest, len(new), centres.size + axes.size // 16))
