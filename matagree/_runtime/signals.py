"""Signal handlers that are ours for a while."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def set_handler(number: int, handler: "signal._HANDLER") -> bool:
    """Whether it was set. Only the main thread of the main interpreter can set one, and only that runs them."""
    with suppress(ValueError):
        signal.signal(number, handler)
        return True
    return False


@contextmanager
def signals_deferred() -> Iterator[None]:
    """For callbacks from C, which would swallow the exception of a Ctrl-C. Its handler runs afterwards."""
    received: list[int] = []
    previous = {}
    try:
        for each in (signal.SIGINT, signal.SIGTERM):
            handler = signal.getsignal(each)
            if callable(handler) and set_handler(each, lambda number, _: received.append(number)):
                previous[each] = handler
        yield
    finally:
        for each, handler in previous.items():
            set_handler(each, handler)
        for number in received:
            signal.raise_signal(number)
