"""Every function that takes `workers` gives the same result on threads, on a process pool and on Dask."""

import inspect
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from support.analyses import ANALYSES, answers, assert_alike, counts, distance, groups, quickly, table
from support.clusters import cluster

import matagree as ma

pytestmark = pytest.mark.filterwarnings("ignore::matagree.DataWarning")
SEEDED = {"rng": 1, "n_resamples": 49}
BY_NAME = {analysis.name: analysis for analysis in ANALYSES}


def regions(result, *arguments, **own):
    return lambda **options: result().ellipses(*arguments, **SEEDED, **own, **options)


def calls():
    """(function, variant) and the call. Each sends a job to the workers."""
    for name, analysis in BY_NAME.items():
        parameters = inspect.signature(analysis.function).parameters
        if "workers" in parameters and name != "category_ellipses":
            yield (name, ""), partial(quickly, analysis)
        if "sampling" in parameters:
            yield (name, "independent"), partial(quickly, analysis, sampling="independent")
            yield (name, "exact"), partial(quickly, analysis, analysis.inputs(6), null="exact")
    for name in ("mantel", "triad", "pairwise"):
        yield (name, "counted"), partial(quickly, BY_NAME[name], BY_NAME[name].inputs(9))
    yield ("informative_procrustes", "rotation"), partial(quickly, BY_NAME["informative_procrustes"], null="rotation")
    yield ("agreement_distribution", ""), partial(ma.agreement_distribution, 30, [[0], [4]], **SEEDED)
    for test in (ma.redundancy, ma.informative_procrustes, ma.dcor):
        batch = partial(ma.pairwise, [table(0, 9), table(1, 9)], [table(2, 9)], test=test, null="sampled", **SEEDED)
        yield from ((("pairwise", f"{test.__name__} {each}"), partial(batch, adjust=each)) for each in ("bh", "max-t"))
    maps = {
        "CAResult.ellipses": (partial(ma.ca, counts(0, 8)),),
        "PCAResult.ellipses": (partial(ma.pca, counts(0, 20)), groups(1, 20)),
        "MCAResult.ellipses": (partial(ma.mca, answers(0, 30)),),
        "PCoAResult.ellipses": (partial(ma.pcoa, distance(0, 20)), groups(1, 20)),
    }
    for method in ("bootstrap", "hull"):
        yield ("category_ellipses", method), partial(quickly, BY_NAME["category_ellipses"], method=method)
        yield from (((name, method), regions(*arguments, method=method)) for name, arguments in maps.items())
    for name in list(maps)[:3]:
        yield (name, "refit"), regions(*maps[name], method="bootstrap", refit=True)
    yield ("StatisResult.ellipses", ""), regions(partial(ma.statis, [table(seed, 9) for seed in range(12)]))
    yield ("CAResult.ellipses", "delta"), regions(*maps["CAResult.ellipses"], method="delta")


CALLS = dict(calls())


@pytest.fixture(scope="module", params=["processes", "dask"])
def executor(request):
    if request.param == "processes":
        with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
            yield pool
        return
    with cluster(n_workers=1, threads_per_worker=2) as client:
        yield client


def as_data(result):
    return (
        result.to_dict()
        if hasattr(result, "to_dict")
        else {key: np.nan_to_num(each).tolist() for key, each in result.items()}
    )


def test_no_function_is_forgotten():
    public = {name: getattr(ma, name) for name in ma.__all__}
    public |= {
        f"{name}.{key}": each
        for name, kind in public.items()
        if isinstance(kind, type)
        for key, each in inspect.getmembers(kind)
    }
    takers = {
        name
        for name, each in public.items()
        if inspect.isfunction(each) and "workers" in inspect.signature(each).parameters
    }
    assert takers == {name for name, _ in CALLS}


@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_an_executor_is_used_and_changes_nothing(call, executor, monkeypatch):
    tasks, submit = [], executor.submit
    monkeypatch.setattr(executor, "submit", lambda *task, **how: tasks.append(1) or submit(*task, **how))
    assert_alike(as_data(CALLS[call](workers=executor)), as_data(CALLS[call](workers=1)))
    assert tasks


@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_the_length_of_a_chunk_changes_no_count(call, monkeypatch):
    expected = as_data(CALLS[call]())
    for seconds in (2e-5, 100.0):
        for name, module in list(sys.modules.items()):
            if name.startswith("matagree.") and hasattr(module, "CHUNK_SECONDS"):
                monkeypatch.setattr(module, "CHUNK_SECONDS", seconds)
        assert_alike(as_data(CALLS[call]()), expected, tolerance=1e-5)  # to which null values are promised
