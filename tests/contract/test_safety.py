"""What holds across the analyses: memory is counted first, overflow is explained, and seeds follow SPEC 7."""

import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support.analyses import ANALYSES, quickly

import matagree as ma
from matagree._cli import main
from matagree._data import limits
from matagree._runtime import threads

N = 700
PAIRS = np.random.default_rng(0).random((4, N * (N - 1) // 2))
PAIRS[3, 5] = np.nan
X, Y, Z, GAPPY = map(ma.Proximity, PAIRS)
PEAKS = {
    "spearman": lambda: ma.mantel(X, Y, method="spearman", n_resamples=0, workers=1),
    "kendall": lambda: ma.mantel(X, Y, method="kendall", n_resamples=0, workers=1),
    "gaps": lambda: ma.mantel(X, GAPPY, nan_policy="omit", n_resamples=0, workers=1),
    "partial_mantel": lambda: ma.partial_mantel(X, Y, Z, n_resamples=0, workers=1),
    "mrm": lambda: ma.mrm(X, [Y], n_resamples=0, workers=1),
    "correlogram": lambda: ma.mantel_correlogram(X, Y, breaks=2, n_resamples=0, workers=1),
    "pairwise": lambda: ma.pairwise(PAIRS[0, : 10 * N].reshape(N, 10), n_resamples=0, workers=1),
}


@pytest.mark.parametrize("name", PEAKS)
def test_what_fits_runs_and_what_does_not_is_refused_early(name, monkeypatch):
    monkeypatch.setattr(threads, "_CELLS_PER_BAND", 1 << 13)
    PEAKS[name]()  # imports are not part of the peak
    tracemalloc.start()
    try:
        PEAKS[name]()
        peak = tracemalloc.get_traced_memory()[1]
        room = 1.05 * peak
        monkeypatch.setattr(limits, "memory", lambda: int(room - tracemalloc.get_traced_memory()[0]))
        PEAKS[name]()
        room = 0.6 * peak
        tracemalloc.reset_peak()
        with pytest.raises(ma.InputError, match="of memory"):
            PEAKS[name]()
        assert tracemalloc.get_traced_memory()[1] < room
    finally:
        tracemalloc.stop()


FACTORISATIONS = ["eigh", "eigvalsh", "qr", "qr_triangle", "singular_values", "svd"]
LAPACK = """
import tracemalloc, warnings, numpy as np, pytest, matagree as ma
from matagree._data import limits
from matagree._geometry.linalg import eigh, eigvalsh, qr, qr_triangle, singular_values, svd

def status(key):
    return 1024 * int(next(line for line in open("/proc/self/status") if line.startswith(key)).split()[1])

pairs = {{}}  # kept, so that no freed block is reused unseen

def inputs(n):
    rng = np.random.default_rng(0)
    return rng.random((n, n)), ma.Proximity(pairs.setdefault(n, rng.random(n * (n - 1) // 2)))

warnings.simplefilter("ignore")
square, x = inputs(300)
{call}  # imports are not part of the peak; nor is this large enough for an allocator to keep much of it
square, x = inputs(1500)
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
before = status("VmRSS")
{call}
peak = status("VmHWM") - before
tracemalloc.start()
limits.memory = lambda: int(room - tracemalloc.get_traced_memory()[0])
room = 1.25 * peak
{call}
room = 0.85 * peak
tracemalloc.reset_peak()
with pytest.raises(ma.InputError, match="of memory"):
    {call}
assert tracemalloc.get_traced_memory()[1] < room  # refused before the memory was taken
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's peak from /proc")
@pytest.mark.parametrize("call", ["ma.pcoa(x, n_components=2)", *(f"{name}(square)" for name in FACTORISATIONS)])
def test_the_guard_counts_lapacks_work_space(call, monkeypatch):
    """Which tracemalloc does not see with every NumPy."""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread has buffers of its own
    monkeypatch.setenv("MALLOC_MMAP_THRESHOLD_", "65536")  # freed arrays go straight back to the system
    monkeypatch.setenv("MIMALLOC_PURGE_DELAY", "0")  # likewise in free-threaded Python
    subprocess.run([sys.executable, "-c", LAPACK.format(call=call)], check=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda table: ma.distances(table[:300], metric="mahalanobis"),
        lambda table: ma.project_partition(table, np.arange(len(table)) % 3, table[:5]),
    ],
    ids=["mahalanobis", "discriminant"],
)
def test_whitening_a_table_is_counted(call, monkeypatch):
    table = np.random.default_rng(0).random((400, 200))
    call(table)
    monkeypatch.setattr(limits, "memory", lambda: 2 * table.nbytes)
    with pytest.raises(ma.InputError, match=r"singular value decomposition.*of memory"):
        call(table)


def test_all_pairs_of_too_many_items():
    with pytest.raises(ma.InputError, match=r"all pairs.*of memory"):
        ma.pairwise(np.broadcast_to(np.arange(6.0), (2_000_000, 6)))


def test_an_allocation_that_fails_is_an_input_error(monkeypatch):
    monkeypatch.setattr("matagree._proximity.mantel.evaluate", lambda *_: np.empty(2**58))
    with pytest.raises(ma.InputError, match="not enough memory") as caught:
        ma.mantel(X, Y)
    assert isinstance(caught.value, MemoryError)


@pytest.mark.filterwarnings("ignore::matagree.DataWarning")
@pytest.mark.parametrize("scales", [(1e200, 1e200, 1e200), (1e200, 1e-200, 1)], ids=str)
@pytest.mark.parametrize("analysis", ANALYSES, ids=str)
def test_infinite_figures_and_no_others_are_explained(analysis, scales):
    found = quickly(analysis, [each * scales[k % 3] for k, each in enumerate(analysis.inputs())])
    for text in (repr(found), found._repr_html_()):
        figures, note, _ = text.partition("inf stands for")
        assert bool(note) == bool(re.search(r"\binf\b", figures))


def test_overflow_is_explained_when_the_report_is_not_printed(tmp_path, capsys):
    np.savetxt(tmp_path / "huge.txt", [[1e200, 0], [0, 2e200], [3e200, 1e200]])
    assert main(["pca", str(tmp_path / "huge.txt"), "--no-standardize", "--json"]) == 0
    assert "inf stands for" in capsys.readouterr().err


@pytest.mark.parametrize("words", [[1, 2], (1, 2), np.array([1, 2]), range(1, 3)], ids=type)
def test_a_list_seeds_as_it_does_in_numpy(words):
    found, expected, other = (
        ma.mantel(*ma.datasets.morgan()[:2], null="sampled", n_resamples=99, rng=rng)
        for rng in (words, np.random.default_rng([1, 2]), [2, 1])
    )
    assert found.seed == expected.seed != other.seed
    np.testing.assert_array_equal(found.null_distribution, expected.null_distribution)


@pytest.mark.parametrize("words", [[], [1, -2], [1.5], [True], "12"], ids=str)
def test_other_lists_are_no_seeds(words):
    with pytest.raises(ma.InputError, match="`rng` must be"):
        ma.mantel(X, Y, rng=words)


@pytest.mark.parametrize("test", [ma.rv, ma.congruence, lambda a, b: ma.rv(a, b, n_resamples=0)])
def test_a_batch_warns_once_for_one_cause(test):
    items = [np.array(ma.distances(points).values) for points in np.random.default_rng(0).random((9, 6, 2))]
    with pytest.warns(ma.DataWarning) as caught:
        ma.pairwise(items, test=test, adjust=None)
    assert sum("looks like a distance matrix" in str(each.message) for each in caught) == 1


def test_a_blank_block_matters_only_if_its_object_is_compared():
    x, y = (ma.Table(values, labels=list("abcdef")) for values in np.random.default_rng(0).random((2, 6, 2)))
    blocks = dict(zip("abcdefg", [*"xxyyzz", None], strict=True))
    assert ma.rv(x, y, permutations=ma.designs.blocks(blocks), align="common").n_total == 6
    with pytest.raises(ma.InputError, match=r"no value for object 'a'\. Give every object a category"):
        ma.rv(x, y, permutations=ma.designs.blocks(blocks | {"a": None}), align="common")
    lacking = ma.designs.blocks(blocks | {"a": None, "b": None})
    assert {"a", "b"} <= set(ma.rv(x, y, permutations=lacking, align="common", nan_policy="omit").dropped)


def test_new_units_with_gaps_are_not_told_to_omit():
    with pytest.raises(ma.InputError, match=r"cannot be assigned: '1'\. Remove them"):
        ma.project_partition([0, 1, 8, 9], list("aabb"), [2, np.nan])
