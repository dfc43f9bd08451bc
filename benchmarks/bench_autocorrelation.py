"""Tests that allow for autocorrelation."""

import sys
from collections.abc import Iterator
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from harness import Row, best_time
from rpeer import r_time
from scipy.spatial.distance import cdist

import matagree as ma

N_KERNELS = 58  # on a map


def survey(n: int, count: int = 2) -> tuple[Any, list[Any]]:
    """Sites in a unit square, and the distances of `count` autocorrelated tables on them."""
    rng = np.random.default_rng(n)
    xy = rng.random((n, 2))
    tables = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 0.3)) @ rng.standard_normal((count, n, 5))
    return xy, [cdist(table, table) for table in tables]


def decomposition_time(xy: Any) -> float:
    return best_time(partial(np.linalg.eigh, np.exp(-cdist(xy, xy) / 0.3)))


def resident_gigabytes(n: int) -> float:
    """How far a test raises this process's memory, since tracemalloc sees LAPACK's work space only with some NumPys."""

    def status(key: str) -> float:
        return 1024e-9 * int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0])

    before = status("VmRSS")
    xy, (x, y) = survey(n)
    ma.mantel(x, y, autocorrelation=xy, workers=1)
    return status("VmHWM") - before


def rows(large: bool) -> Iterator[Row]:
    xy, (x, y) = survey(200)
    setup = (
        "test <- ade4::mantel.randtest(as.dist(x), as.dist(y), nrepet = 1); far <- as.matrix(dist(xy)); "
        "near <- spdep::mat2listw(1 - far / max(far) - diag(200), style = 'W')"
    )
    peer = r_time("adespatial", "msr(test, near, nrepet = 999, method = 'singleton')", setup=setup, x=x, y=y, xy=xy)
    if peer is not None:
        ours = best_time(
            lambda: ma.mantel(x, y, autocorrelation=ma.designs.spatial(xy, "msr"), n_resamples=999, workers=1)
        )
        yield Row('n = 200, 999 draws, "msr"', ours, "adespatial's msr", peer, 10)

    xy, (x, y) = survey(500)
    ours = best_time(partial(ma.mantel, x, y, autocorrelation=xy, workers=1))
    yield Row(
        "n = 500, 9,999 draws, with the fit", ours, "decomposing every kernel", N_KERNELS * decomposition_time(xy)
    )

    xy, (first, *others) = survey(200, 11)
    test = partial(ma.mantel, autocorrelation=xy, n_resamples=999, workers=1)
    ours = best_time(partial(ma.pairwise, others, [first], autocorrelation=xy, n_resamples=999, workers=1))
    yield Row("10 matrices on 200 sites", ours, "a call for each", best_time(lambda: [test(x, first) for x in others]))

    if large:
        xy, (x, y) = survey(3000)
        call = partial(ma.mantel, x, y, autocorrelation=xy, workers=1)
        yield Row("n = 3,000, 9,999 draws", best_time(call), "ten eigendecompositions", 10 * decomposition_time(xy), 1)
        if sys.platform == "linux":
            with get_context("spawn").Pool(1) as fresh:
                peak = fresh.apply(resident_gigabytes, (3000,))
            yield Row("n = 3,000: peak memory, inputs included", peak, "the limit", 1, 1, unit="GB")
