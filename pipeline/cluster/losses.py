"""Which tasks were running when their worker left.

Dask doesn't count a task as failed if its worker retires, so it would restart one for ever.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from distributed import Client, get_worker

TOPIC = "hopperband-started"


class Loss(NamedTuple):
    """One run of a task that was cut off."""

    worker: str
    """Its name."""
    seconds: float


def announce() -> None:
    """Tell the client that this worker has begun its task."""
    worker = get_worker()
    began = {"key": worker.get_current_task(), "name": str(worker.name), "at": worker.address}
    worker.log_event(TOPIC, began)


class Losses:
    """Follows the scheduler's events."""

    def __init__(self, client: Client) -> None:
        self.by_task: dict[object, list[Loss]] = defaultdict(list)
        self._began: dict[str, tuple[float, dict[str, str]]] = {}
        self._client = client
        client.subscribe_topic(TOPIC, self._on_start)
        client.subscribe_topic("all", self._on_event)

    def close(self) -> None:
        """Stop following."""
        if self._client.status == "running":
            for topic in (TOPIC, "all"):
                self._client.unsubscribe_topic(topic)

    def _on_start(self, event: tuple[float, Any]) -> None:
        self._began[event[1]["at"]] = event

    def _on_event(self, event: tuple[float, Any]) -> None:
        now, message = event
        if message.get("action") == "remove-worker" and message["worker"] in self._began:
            then, task = self._began.pop(message["worker"])
            if task["key"] in message["processing-tasks"]:
                self.by_task[task["key"]].append(Loss(task["name"], now - then))
