"""Files that are whole or absent: outputs that replace old ones in one step, and scratch that a signal cannot leave."""

import os
import secrets
import shutil
import signal
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from matagree._runtime.signals import set_handler

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_scratch: set[str] = set()


def track_scratch(path: str) -> None:
    """Have this file or folder deleted if SIGTERM or SIGHUP ends the process before `delete_scratch`.

    Python runs no clean-up on those signals. A program's own handler is kept, and only the main thread can set one.
    """
    _scratch.add(path)
    _swap_handlers(signal.SIG_DFL, _clean_up_and_die)


def delete_scratch(path: str) -> None:
    with suppress(OSError):
        shutil.rmtree(path, ignore_errors=True) if os.path.isdir(path) else os.remove(path)
    _scratch.discard(path)
    if not _scratch:
        _swap_handlers(_clean_up_and_die, signal.SIG_DFL)


def _swap_handlers(old: object, new: "signal._HANDLER") -> None:
    for number in _SIGNALS:
        if signal.getsignal(number) is old:
            set_handler(number, new)


def _clean_up_and_die(number: int, _: object) -> None:
    for path in _scratch.copy():
        delete_scratch(path)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _disown_after_fork() -> None:
    _scratch.clear()
    _swap_handlers(_clean_up_and_die, signal.SIG_DFL)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_after_fork)


@contextmanager
def written_beside(path: str) -> Iterator[str]:
    """A path to write, which takes the place of `path` only once the block has ended well. It has the same ending.

    A link is followed, and permissions are kept. What is no plain file, such as a pipe or a device, is written itself.
    """
    if _is_stream(path):
        yield path
        return
    target = os.path.realpath(path)
    name = f".matagree-{secrets.token_hex(8)}{os.path.splitext(path)[1][:16]}"
    draft, exists = os.path.join(os.path.dirname(target), name), os.path.exists(target)
    if exists and not os.access(os.path.dirname(target), os.W_OK):
        draft = os.path.join(tempfile.gettempdir(), name)
    track_scratch(draft)
    try:
        os.close(os.open(draft, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600 if exists else 0o666))
        yield draft
        with open(draft, "ab") as file:
            os.fsync(file.fileno())  # a network disk may report only now that it is full
        if exists:
            _copy_permissions(target, draft)
        try:
            os.replace(draft, target)
        except OSError:
            if not exists:
                raise
            shutil.copyfile(draft, target)  # it is mounted by itself, or its folder lets nobody replace it
    finally:
        delete_scratch(draft)


def _is_stream(path: str) -> bool:
    """/dev/stdout counts even when it leads to a plain file, which the shell holds open."""
    try:
        found = os.stat(path)
    except OSError:
        return False
    return not stat.S_ISREG(found.st_mode) or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))


def _copy_permissions(source: str, draft: str) -> None:
    found = os.stat(source)
    if hasattr(os, "chown"):
        for owner in (-1, found.st_uid):  # a member may set the group, and only root the owner
            with suppress(OSError):
                os.chown(draft, owner, found.st_gid)
    with suppress(OSError):  # some file systems have none
        os.chmod(draft, stat.S_IMODE(found.st_mode))
