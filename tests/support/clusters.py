"""A Dask cluster for tests, on free ports of the loopback address."""

from contextlib import contextmanager

from distributed import Client, LocalCluster


@contextmanager
def cluster(**settings):
    settings = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "silence_logs": 50} | settings
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(**local, **settings) as workers, Client(workers, set_as_default=False) as client:
        yield client
