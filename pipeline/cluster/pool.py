"""Run tasks on a dask cluster, which is started on first use and closed however the run ends."""

import logging
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any, Self, TypeVar

import dask.config
from distributed import Client, Future, KilledWorker
from distributed.utils import silence_logging_cmgr

from pipeline import console
from pipeline.cluster import batch, environment, local
from pipeline.config.cluster import Cluster
from pipeline.errors import InputError, RunError

T = TypeVar("T")

#: Tasks in flight for each worker: enough to keep it busy, few enough to bound the memory
#: of results that wait to be fetched.
IN_FLIGHT = 2
POLL_SECONDS = 1.0
REMIND_SECONDS = 30.0
FETCH_SECONDS = 120.0
DASK_SETTINGS = {
    "distributed.scheduler.allowed-failures": 10,  # time limits kill innocent tasks
    "distributed.deploy.lost-worker-timeout": "3s",  # soon replace a job that is gone
    "distributed.worker.profile.enabled": False,
}


class Pool:
    """The workers of one run."""

    def __init__(self, settings: Cluster) -> None:
        self._settings = settings
        self._is_batch = settings.kind not in ("local", "address")
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()  # cancels the batch jobs too

    def check_available(self) -> None:
        """Refuse, without starting anything, a batch system that can't be used from here."""
        if self._is_batch:
            batch.check_available(self._settings)

    def start(self) -> Client:
        """Return a client, once there is a worker and every worker has passed its check."""
        with self._explained():
            return self._client

    def size(self) -> int:
        """Return how many tasks may come to run at once."""
        if self._settings.kind == "local":
            return local.worker_count(self._settings)
        if self._is_batch:
            return self._settings.workers or 1
        with self._explained():
            return max(self._settings.workers or 1, sum(self._client.nthreads().values()))

    def map(
        self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], description: str
    ) -> Iterator[tuple[int, T]]:
        """Yield the index and result of `task(*each)` as each finishes, behind a progress bar."""
        if not arguments:
            return
        waiting = list(reversed(range(len(arguments))))
        running: dict[Future[T], int] = {}
        finished: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
        with self._explained():
            client, polled, limit = self.start(), 0.0, 0
            with console.progress(description, len(arguments)) as advance:
                while waiting or running:
                    if time.monotonic() > polled + POLL_SECONDS:
                        self._wait_for_a_worker(client)
                        polled, limit = time.monotonic(), IN_FLIGHT * self.size()
                    while waiting and len(running) < limit:
                        index = waiting.pop()
                        call = (environment.describe(task.__module__), task, *arguments[index])
                        future = client.submit(environment.run_checked, *call, pure=False)
                        future.add_done_callback(finished.put)
                        running[future] = index
                    try:
                        future = finished.get(timeout=POLL_SECONDS)
                    except queue.Empty:
                        continue
                    index = running.pop(future)
                    try:
                        result = future.result(timeout=FETCH_SECONDS)
                    except TimeoutError:  # the result went with the last worker
                        waiting.append(index)
                        continue
                    finally:
                        future.release()
                    yield index, result
                    advance()

    @cached_property
    def _client(self) -> Client:
        settings, keep = self._settings, self._resources.enter_context
        keep(dask.config.set(DASK_SETTINGS))
        for logger in ("distributed", "tornado", "asyncio"):  # we explain failures ourselves
            keep(silence_logging_cmgr(logging.CRITICAL, logger))
        if settings.kind == "address":
            target = settings.address
        else:
            target = keep((batch if self._is_batch else local).start(settings))
        try:
            client: Client = keep(Client(target, set_as_default=False))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cluster.address: can't connect to {target}: {error}") from None
        console.say(f"Dashboard: {client.dashboard_link}")
        if self._is_batch:
            batch.submit(target, settings)
        self._wait_for_a_worker(client)
        for worker, theirs in client.run(environment.describe, on_error="return").items():
            if isinstance(theirs, dict):
                environment.check(worker, theirs, environment.describe())
            elif not isinstance(theirs, OSError):  # one that just left is no fault
                raise InputError(f"worker {worker} can't import hopperband: {theirs}")
        return client

    def _wait_for_a_worker(self, client: Client) -> None:
        settings, began = self._settings, time.monotonic()
        reminder = 0.0 if self._is_batch else POLL_SECONDS
        while not client.nthreads():
            waited = time.monotonic() - began
            if waited > 60 * settings.wait_minutes:
                advice = (
                    "If the queue is busy, raise cluster.wait_minutes. If jobs did start, read "
                    f"{settings.log_folder}/ and check cluster.setup and cluster.interface"
                    if self._is_batch
                    else f"Start workers for {settings.address or 'the scheduler'}"
                )
                raise RunError(f"no worker came in {settings.wait_minutes:g} minutes. {advice}")
            if waited >= reminder:
                source = f"the {settings.kind} queue" if self._is_batch else "a worker"
                console.say(
                    f"Waiting for {source}: {waited:.0f} s of {settings.wait_minutes:g} min"
                )
                reminder += REMIND_SECONDS
            time.sleep(POLL_SECONDS / 10)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Say in a sentence what dask's exceptions mean."""
        resume = "Finished work is kept: run the same command to resume"
        try:
            yield
        except KilledWorker:
            raise RunError(f"workers keep dying; they may need more memory. {resume}") from None
        except ImportError as error:
            raise InputError(f"a worker can't import hopperband: {error}") from None
        except (CancelledError, OSError) as error:
            raise RunError(f"the scheduler was lost ({error}). {resume}") from None
