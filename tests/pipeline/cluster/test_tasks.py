"""What holds around a task, on threads and on dask."""

import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client
from pipeline.cluster.threads import Threads
from threadpoolctl import threadpool_info, threadpool_limits

from pipeline.cluster.cancellation import AbandonedError
from pipeline.cluster.pool import Pool
from pipeline.config.cluster import Cluster
from pipeline.fitting.sampler import find_point
from tests.pipeline.helpers import PATIENCE

BEGAN, STOPPED = threading.Event(), threading.Event()


@pytest.fixture(params=["threads", "dask"])
def pool(request):
    with ExitStack() as stack:
        if request.param == "threads":
            yield Threads(2)
            return
        where = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
        client = Client(processes=False, n_workers=1, threads_per_worker=2, **where)
        yield stack.enter_context(Pool(Cluster(), stack.enter_context(client)))


def search(is_endless):
    if not is_endless:
        return BEGAN.wait(PATIENCE)
    BEGAN.set()
    deadline, rng = time.monotonic() + PATIENCE, np.random.default_rng(1)
    try:
        while time.monotonic() < deadline:
            find_point(lambda x: (x[:, 0], 0 * x[:, 0]), 2, particles=50, rng=rng)
    except AbandonedError:
        STOPPED.set()
        raise
    return False


def blas_threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


def test_the_sampler_stops_when_its_map_is_abandoned(pool):
    BEGAN.clear()
    STOPPED.clear()
    results = pool.map(search, [(True,), (False,)], "search")
    assert next(results) == (1, True)
    assert not STOPPED.is_set()
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt)
    assert STOPPED.wait(PATIENCE)


def test_each_task_limits_blas_and_the_last_lifts_the_limit(pool):
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        assert [x for _, x in pool.map(blas_threads, [()] * 6, "blas")] == [{1}] * 6
        assert blas_threads() == before
