"""Jobs on real pools of processes, and on a real Dask cluster on the loopback address."""

import _thread
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from distributed import Client
from support.clusters import cluster
from support.executor_support import Fatal, Traced, jobs_held
from support.reference import line

import matagree as ma
from matagree._runtime import payload
from matagree._runtime.executors import capacity, on_executor

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork:DeprecationWarning")

STARTS = [method for method in ("fork", "spawn") if method in multiprocessing.get_all_start_methods()]


def pool(start=STARTS[0]):
    return ProcessPoolExecutor(2, mp_context=multiprocessing.get_context(start))


@pytest.fixture(scope="module")
def client():
    with cluster() as running:
        running.amm.stop()  # Dask's memory manager drops idle copies by the clock; a test that wants that asks for it
        yield running


@pytest.fixture(scope="module", params=[*STARTS, "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    else:
        with pool(request.param) as running:
            yield running


class Recorded:
    """Passes tasks on, and notes their sizes and how many are unfinished at once."""

    def __init__(self, inner):
        self.inner, self.max_workers = inner, 2
        self.sizes, self.futures, self.most_flying = [], [], 0

    def submit(self, function, *arguments):
        self.sizes.append(len(pickle.dumps(arguments)))
        self.futures.append(self.inner.submit(function, *arguments))
        self.most_flying = max(self.most_flying, sum(not future.done() for future in self.futures))
        return self.futures[-1]


def values(results):
    return [value for value, _ in results]


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def held_by_workers(executor):
    if isinstance(executor, Client):
        return sum(held for _, held in executor.run(jobs_held).values())
    found = {}
    while len(found) < 2:
        found.update(executor.map(jobs_held, [0.05] * 2))
    return sum(found.values())


def test_job_reaches_each_worker_once_and_is_then_forgotten(executor, tmp_path):
    before = held_by_workers(executor)  # a forked worker inherits the jobs of earlier tests
    job = Traced(tmp_path / "log", 80, pause=0.01)
    results = list(on_executor(job, executor))
    assert values(results) == job.expected()
    workers = sorted({pid for _, pid in results})
    assert len(workers) == capacity(executor) == 2
    assert [pid for pid in job.arrivals() if pid != os.getpid()] == workers
    eventually(lambda: held_by_workers(executor) == before)


def test_a_copy_that_dask_drops_is_replaced_from_another_worker(client, tmp_path, monkeypatch):
    client.wait_for_workers(2)
    scatters, scatter = [], client.scatter
    monkeypatch.setattr(client, "scatter", lambda *data, **how: scatters.append(scatter(*data, **how)) or scatters[-1])
    job = Traced(tmp_path / "log", 1000, pause=0.005)
    results, seen = on_executor(job, client), []

    def holders():
        (names,) = client.who_has(scatters[0]).values()
        return len(names)

    while not seen or holders() < 2:
        seen.append(next(results))
    eventually(lambda: client.amm.run_once() or holders() == 1)  # no task is sent while the results are left waiting
    eventually(lambda: held_by_workers(client) == 1)
    seen.extend(results)
    assert values(seen) == job.expected()
    assert len(scatters) == 1
    assert len([pid for pid in job.arrivals() if pid != os.getpid()]) > 2


def test_tasks_are_small_bundled_and_few_at_a_time(tmp_path):
    job = Traced(tmp_path / "log", 3000)
    with pool() as inner:
        recorded = Recorded(inner)
        assert values(on_executor(job, recorded)) == job.expected()
    assert max(recorded.sizes) < 1000
    assert len(recorded.sizes) < 300
    assert recorded.most_flying <= 4


def test_a_bundle_of_unexpectedly_slow_chunks_is_split(tmp_path):
    job = Traced(tmp_path / "log", 16, pause=0.11)
    job.seconds = 1e-6
    with pool() as inner:
        recorded = Recorded(inner)
        assert values(on_executor(job, recorded)) == job.expected()
    assert max(len(future.result().results) for future in recorded.futures) <= 3


def test_workers_without_the_file_are_sent_the_job(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    job = Traced(tmp_path / "log", 300, pause=0.005)
    with pool() as inner:
        recorded = Recorded(inner)
        results = list(on_executor(job, recorded))
    assert values(results) == job.expected()
    assert job.arrivals() == sorted({pid for _, pid in results})
    assert 0 < sum(size > job.data.nbytes for size in recorded.sizes) < len(recorded.sizes) / 2


def test_a_job_that_was_sent_is_forgotten_when_idle(tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "_IDLE_SECONDS", 0.0)
    sent = payload.Payload(Traced(tmp_path / "log", 1))
    sent.close()
    assert payload.job_cache.take(sent.address, None) is None
    assert payload.job_cache.take(sent.address, sent.contents())(0)[0] == 1 << 17
    eventually(lambda: payload.job_cache.take(sent.address, None) is None)


def test_threads_share_the_job_without_a_copy(tmp_path):
    job = Traced(tmp_path / "log", 50)
    with ThreadPoolExecutor(3) as threads:
        assert capacity(threads) == 3
        assert values(on_executor(job, threads)) == job.expected()
    assert not (tmp_path / "log").exists()


def test_a_chunks_error_keeps_its_type_and_place(executor, tmp_path):
    job, seen = Traced(tmp_path / "log", 40, failing=7), []
    with pytest.raises(MemoryError, match="chunk 7"):
        seen.extend(on_executor(job, executor))
    assert values(seen) == job.expected()[:7]


def test_ctrl_c_cancels_and_leaves_the_executor_usable(executor, tmp_path, monkeypatch):
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    results = on_executor(Traced(tmp_path / "log", 1_000_000, pause=0.01), executor)  # over an hour of work
    next(results)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        try:
            list(results)
        finally:
            results.close()
    assert not list(folder.glob("matagree-*"))
    if isinstance(executor, Client):
        eventually(lambda: not executor.cluster.scheduler.tasks)
    job = Traced(tmp_path / "log", 5)
    assert values(on_executor(job, executor)) == job.expected()


def test_a_broken_pool_is_a_clear_error(tmp_path):
    with pool() as broken:
        for job in Fatal(tmp_path / "log", 20), Traced(tmp_path / "log", 20):
            with pytest.raises(BrokenExecutor, match=r"`workers` could not run the job.*Pass a new executor"):
                list(on_executor(job, broken))


@pytest.mark.parametrize(
    "start", [pool, ThreadPoolExecutor, lambda: cluster(n_workers=0)], ids=["pool", "threads", "dask"]
)
def test_a_closed_executor_is_a_clear_error(start):
    with start() as closed:
        pass
    with pytest.raises(BrokenExecutor, match="shut down"):
        ma.mantel(line(*range(12)), line(*range(12)) ** 2, workers=closed)


def test_a_job_that_cannot_be_pickled_is_a_clear_error(tmp_path):
    job = Traced(tmp_path / "log", 2)
    job.extra = lambda: None
    with pool() as processes, pytest.raises(ma.InputError, match="top level of a module"):
        list(on_executor(job, processes))


def matrices(count, n):
    return [line(*points) for points in np.random.default_rng(n).integers(0, 30, (count, n))]


CALLS = {
    "crossed": lambda **run: ma.mantel(*matrices(2, 300), rng=1, **run).n_extreme,
    "independent": lambda **run: ma.mantel(*matrices(2, 60), sampling="independent", rng=1, **run).n_extreme,
    "exact": lambda **run: ma.mantel(*matrices(2, 11), null="exact", **run).n_extreme,
    "exact triad": lambda **run: ma.triad(*matrices(2, 10), null="exact", **run).n_extreme,
    "listed": lambda **run: ma.mantel(*matrices(2, 12), strata=[0, 1] * 6, null="exact", **run).n_extreme,
    "pairwise": lambda **run: ma.pairwise(matrices(5, 40), rng=1, **run).pvalues,
    "max-t": lambda **run: (
        (
            ma.pairwise(np.array(matrices(3000, 12)), matrices(1, 12), adjust="max-t", n_resamples=999, rng=1, **run)
        ).adjusted_pvalues
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_counts_equal_those_of_one_thread(executor, name, monkeypatch):
    expected, tasks, submit = CALLS[name](workers=1), [], executor.submit
    monkeypatch.setattr(executor, "submit", lambda *task, **how: tasks.append(1) or submit(*task, **how))
    np.testing.assert_array_equal(CALLS[name](workers=executor), expected)
    assert tasks


def kill(client, count):
    """Kill workers of the test's own cluster. Their nannies start new ones."""
    for nanny in list(client.cluster.workers.values())[:count]:
        os.kill(nanny.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def test_dask_survives_the_death_of_every_holder_of_the_job(client, tmp_path):
    client.wait_for_workers(2)
    job = Traced(tmp_path / "log", 200, pause=0.01)
    results = on_executor(job, client)
    first = [next(results)]
    kill(client, 2)
    rest = list(results)
    assert values(first + rest) == job.expected()
    assert rest[-1][1] != first[0][1]


def test_dask_counts_survive_a_killed_worker(client, monkeypatch):
    client.wait_for_workers(2)
    x, y = matrices(2, 100)
    expected = ma.mantel(x, y, sampling="independent", n_resamples=49_999, rng=1, workers=1)
    tasks, submit = [], client.submit

    def submit_and_kill(*task, **how):
        tasks.append(1)
        if len(tasks) == 3:
            kill(client, 1)
        return submit(*task, **how)

    monkeypatch.setattr(client, "submit", submit_and_kill)
    found = ma.mantel(x, y, sampling="independent", n_resamples=49_999, rng=1, workers=client)
    assert len(tasks) > 3
    assert found.n_extreme == expected.n_extreme
    np.testing.assert_array_equal(found.null_distribution, expected.null_distribution)


def test_dask_knows_the_size_of_the_job(client, tmp_path):
    job = Traced(tmp_path / "log", 10_000, pause=0.01)
    with closing(on_executor(job, client)) as results:
        next(results)
        assert job.data.nbytes < max(client.nbytes(summary=False).values()) < 1.1 * job.data.nbytes


@pytest.mark.parametrize("package", ["loky", "joblib.externals.loky"])
def test_loky_takes_lambdas(package):
    items = matrices(3, 5)
    with pytest.importorskip(package).ProcessPoolExecutor(1) as processes:
        found = ma.pairwise(items, test=lambda a, b: float(np.sum(a * b)), workers=processes)
    assert found.statistics[0, 2] == np.sum(items[0] * items[2])


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_job_file(name, tmp_path):
    script = f"""
import os, signal, time
from matagree._runtime.payload import Payload
signal.signal(signal.{name}, signal.SIG_DFL)
Payload(1).close()
assert signal.getsignal(signal.{name}) is signal.SIG_DFL
sent = Payload(2)
if not (worker := os.fork()):
    signal.raise_signal(signal.{name})
os.waitpid(worker, 0)
assert os.path.exists(sent.address.path)
os.kill(os.getpid(), signal.{name})
time.sleep(60)
"""
    ended = subprocess.run(
        [sys.executable, "-P", "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}, check=False
    )
    assert (ended.returncode, os.listdir(tmp_path)) == (-getattr(signal, name), [])


def test_a_programs_own_handler_is_left_alone():
    previous = signal.signal(signal.SIGTERM, print)
    try:
        with closing(payload.Payload(1)):
            assert signal.getsignal(signal.SIGTERM) is print
        assert signal.getsignal(signal.SIGTERM) is print
    finally:
        signal.signal(signal.SIGTERM, previous)
