"""Limits on memory, cores and the BLAS's threads, read from made-up systems and from a real `ulimit`."""

import ctypes
import signal
import subprocess
import sys
import threading
import tracemalloc
from types import SimpleNamespace

import pytest
import threadpoolctl

import matagree as ma
from matagree._data import limits
from matagree._runtime import Job, Options, blas, in_order, machine, run

GB = 10**9
UNIFIED = "30 20 0:26 {root} {top} rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"


@pytest.fixture
def system(tmp_path, monkeypatch):
    def make(cgroup, mounts, files, root="/"):
        top = tmp_path / "control groups"
        (tmp_path / "cgroup").write_text(cgroup)
        (tmp_path / "mountinfo").write_text(mounts.format(root=root, top=str(top).replace(" ", r"\040")))
        for name, text in files.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_visible_cores", lambda: 64)
    for name in ("_cpu_quota", "_memory_limits"):
        monkeypatch.setattr(machine, name, getattr(machine, name).__wrapped__)
    return make


def test_the_tightest_of_nested_groups_holds(system):
    files = {
        "jobs/memory.max": GB,
        "jobs/7/memory.max": GB // 2,
        "jobs/7/step/memory.max": "max",
        "jobs/8/memory.max": 1,
    }
    files |= {"jobs/cpu.max": "250000 100000", "jobs/7/cpu.max": "max 100000", "jobs/7/step/cpu.max": "800000 100000"}
    system("0::/jobs/7/step\n", UNIFIED, files)
    assert (limits.memory(), Options().threads, machine.is_under_quota()) == (GB // 2, 3, True)
    with pytest.raises(ma.InputError, match=r"this container or job allows 0\.5 GB"):
        ma.distances(range(20_000))


def test_the_first_version_of_control_groups(system):
    mounts = "1 0 0:1 / {top}/m rw - cgroup cgroup rw,memory\n2 0 0:2 / {top}/c rw - cgroup cgroup rw,cpu,cpuacct\n"
    files = {"m/memory.limit_in_bytes": 2**63 - 4096, "m/a/memory.limit_in_bytes": GB // 4, "m/a/b/tasks": ""}
    files |= {"c/cpu.cfs_quota_us": -1, "c/cpu.cfs_period_us": 10**5}
    files |= {"c/z/cpu.cfs_quota_us": 50_000, "c/z/cpu.cfs_period_us": 10**5}
    system("4:memory:/a/b\n3:cpuset:/a\n2:cpu,cpuacct:/z\n0::/\n", mounts, files)
    assert (limits.memory(), machine.available_cores()) == (GB // 4, 1)


@pytest.mark.parametrize(("group", "root"), [("/", "/"), ("/pod/1", "/pod/1"), ("/../..", "/"), ("/other", "/pod/1")])
def test_a_container_sees_its_own_group_at_the_top(system, group, root):
    system(f"0::{group}\n", UNIFIED, {"memory.max": GB // 3, "cpu.max": "200000 100000"}, root)
    assert (limits.memory(), machine.available_cores()) == (GB // 3, 2)


def test_a_system_that_tells_nothing(system):
    system("nonsense\n", "more - nonsense\n\n", {})
    assert limits.memory() > GB // 2
    assert (machine.available_cores(), machine.is_under_quota()) == (64, False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_ulimit_and_what_is_already_held_both_count():
    script = """
import resource, numpy as np, scipy.spatial, matagree as ma
from matagree._runtime import machine
ma.distances(range(9))
resource.setrlimit(resource.RLIMIT_AS, [machine._bytes_held()[0] + 500_000_000] * 2)
print(len(ma.simulate.latent_profiles(4_000_000, [[0, 0]])[0]))
held = np.empty(50_000_000)
try: ma.simulate.latent_profiles(4_000_000, [[0, 0]])
except ma.InputError as error: print(error)
"""
    printed = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.startswith("4000000\n")
    assert "ulimit -v allows" in printed


@pytest.mark.parametrize(
    "call",
    [
        lambda: ma.simulate.latent_profiles(10**12, [[0.0], [1.0]]),
        lambda: ma.simulate.shared_variation(10**200, 10**200, 0.5),
    ],
)
def test_absurd_sizes_are_refused(call):
    with pytest.raises(ma.InputError, match="of memory"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: ma.simulate.latent_profiles(200_000, [[0.0], [1.0]]),
        lambda: ma.simulate.latent_profiles(50_000, [[0.0] * 9]),
        lambda: ma.simulate.shared_variation(30_000, 10, 0.5),
        lambda: ma.simulate.shared_variation(30_000, 10, [0.5] * 3, aligned=False),
    ],
)
def test_the_guard_lies_just_under_the_real_peak(call, monkeypatch):
    call()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(limits, "memory", lambda: peak)
    call()
    monkeypatch.setattr(limits, "memory", lambda: int(0.7 * peak))
    with pytest.raises(ma.InputError, match="of memory"):
        call()


@pytest.fixture(params=["openblas", "mkl"])
def blas_threads(request, monkeypatch):
    """Reads the limit of a library that keeps one for each thread, and starts every thread at 8."""
    state = threading.local()

    def read():
        return getattr(state, "threads", 0) or 8

    def swap(threads):
        previous, state.threads = getattr(state, "threads", 0), threads
        return previous

    functions = SimpleNamespace(omp_get_max_threads=read, omp_set_num_threads=swap, MKL_Set_Num_Threads_Local=swap)
    library = SimpleNamespace(internal_api=request.param, threading_layer="openmp", dynlib=functions)
    library.get_num_threads = read
    monkeypatch.setattr(blas, "blas_libraries", lambda: [library])
    if sys.platform == "win32" and request.param == "openblas":
        pytest.skip("Microsoft's OpenMP has one limit for the process")
    return read


def test_limits_for_each_thread_reach_the_workers(blas_threads):
    class Reads(Job):
        n_chunks, seconds = 6, 1.0

        def __call__(self, index):
            return blas_threads()

    assert set(run(Reads(), Options(workers=3))) == {1}
    with blas.blas_limit(2):
        assert list(in_order(lambda _: blas_threads(), 1, 4, long=True)) == [2]
        with blas.blas_limit(5):
            assert blas_threads() == 2
    assert blas_threads() == 8


def test_overlapping_calls_each_restore_their_own_thread(blas_threads):
    inside, leave, seen = threading.Event(), threading.Event(), []

    def other():
        with blas.blas_limit(3):
            inside.set()
            leave.wait(60)
            seen.append(blas_threads())
        seen.append(blas_threads())

    thread = threading.Thread(target=other)
    with blas.blas_limit(1):
        thread.start()
        inside.wait(60)
        assert blas_threads() == 1
    leave.set()
    thread.join()
    assert (blas_threads(), seen) == (8, [3, 8])


def test_the_blas_is_found_where_no_handler_can_be_set(monkeypatch):
    def refuse(*_):
        raise ValueError("signal only works in main thread of the main interpreter")

    expected = [each.filepath for each in blas._Libraries()()]
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", refuse)
        assert sorted(each.filepath for each in blas._Libraries()()) == sorted(expected)


@pytest.mark.parametrize("look", [lambda: blas.blas_limit(1).__enter__(), ma.show_config], ids=["limit", "config"])
def test_ctrl_c_is_not_lost_while_the_blas_is_looked_for(look, monkeypatch):
    real = threadpoolctl.ThreadpoolController

    def interrupted():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        return real()

    monkeypatch.setattr(threadpoolctl, "ThreadpoolController", interrupted)
    monkeypatch.setattr(blas.blas_libraries, "_modules_seen", 0)
    with pytest.raises(KeyboardInterrupt):
        look()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
