"""Limits on the threads of the BLAS, which some libraries keep for the whole process and others for each thread."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from matagree._runtime.signals import signals_deferred

_requested: ContextVar[int | None] = ContextVar("blas_threads", default=None)


class _Libraries:
    """The loaded BLAS libraries, as threadpoolctl's controllers."""

    def __init__(self) -> None:
        self._found: list[Any] = []
        self._modules_seen = 0

    def __call__(self) -> list[Any]:
        if self._modules_seen != len(sys.modules):  # an import may have loaded another BLAS
            from threadpoolctl import ThreadpoolController

            with signals_deferred():  # it finds them through a callback from C
                self._found = ThreadpoolController().select(user_api="blas").lib_controllers
            self._modules_seen = len(sys.modules)
        return self._found


blas_libraries = _Libraries()


def _thread_setter(library: Any) -> Callable[[int], int] | None:
    """What lowers the library's limit for the calling thread and returns the value that undoes it, if it has one.

    The library's own functions are used, since threadpoolctl's releases differ in which of them they call.
    """
    if library.internal_api == "mkl":
        return getattr(library.dynlib, "MKL_Set_Num_Threads_Local", None)
    has_openmp = library.internal_api == "openblas" and library.threading_layer == "openmp"
    if not has_openmp or sys.platform == "win32" or not hasattr(library.dynlib, "omp_set_num_threads"):
        return None  # Microsoft's OpenMP keeps one limit for the process

    def swap(threads: int) -> int:
        previous: int = library.dynlib.omp_get_max_threads()
        library.dynlib.omp_set_num_threads(threads)
        return previous

    return swap


def _lower_on_this_thread(libraries: list[Any], threads: int) -> list[tuple[Callable[[int], int], int]]:
    """Returns the setters that were used, each with the value that undoes it."""
    changed = []
    for library in libraries:
        if (setter := _thread_setter(library)) is not None:
            read = library.get_num_threads if library.internal_api == "mkl" else library.dynlib.omp_get_max_threads
            if threads < read():
                changed.append((setter, setter(threads)))
    return changed


class _SharedLimit:
    """For limits that are process-wide: while calls overlap the lowest holds, and the last one out restores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._requests: list[int] = []
        self._originals: dict[str, tuple[Any, int]] = {}

    @contextmanager
    def hold(self, threads: int) -> Iterator[None]:
        with self._lock:
            self._requests.append(threads)
        try:
            self._apply()
            yield
        finally:
            with self._lock:
                self._requests.remove(threads)
            self._apply()

    def _apply(self) -> None:
        with self._lock:
            for library in blas_libraries() if self._requests else ():
                if _thread_setter(library) is None:
                    self._originals.setdefault(library.filepath, (library, library.get_num_threads()))
            for library, original in self._originals.values():
                wanted = min([original or 1, *self._requests])
                if wanted != library.get_num_threads():
                    # threadpoolctl 3.8 heeds one thread at a time, and the last call out may be on another.
                    getattr(library, "_real_set_num_threads", library.set_num_threads)(wanted)
            if not self._requests:
                self._originals.clear()

    def unlock_after_fork(self) -> None:
        self._lock = threading.Lock()  # the thread that may have held it does not exist in the child


_shared = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared.unlock_after_fork)

# For work that runs on threads of ours alone. They set their own limits, so this may end on any thread.
shared_blas_limit = _shared.hold


@contextmanager
def blas_limit(threads: int) -> Iterator[None]:
    """Hold every BLAS to this many threads, for calls from this thread and from the workers that it starts."""
    owner, outer = threading.get_ident(), _requested.get()
    with _shared.hold(threads):
        changed = _lower_on_this_thread(blas_libraries(), threads)
        _requested.set(min(threads, outer or threads))
        try:
            yield
        finally:
            if threading.get_ident() == owner:  # another thread's limits are not ours to set
                _requested.set(outer)
                for setter, previous in reversed(changed):
                    setter(previous)


def worker_setup(share: int | None) -> Callable[[], None]:
    """What a new thread must call first to keep to its `share` of threads, and to the limit of this one."""
    threads = min((limit for limit in (share, _requested.get()) if limit), default=None)
    libraries = [] if threads is None else blas_libraries()  # found here, and not by every worker at once

    def set_up() -> None:
        if threads is not None:
            _requested.set(threads)
            _lower_on_this_thread(libraries, threads)

    return set_up
