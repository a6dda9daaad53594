import os
import signal
import subprocess
import uuid

import pytest

from tests.pipeline.helpers import (
    LONG,
    assert_same_waves,
    finish,
    parts,
    sets,
    started,
    tool,
    until,
)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        "HOPPERBAND_TEST_SLURM" not in os.environ,
        reason="there is no test SLURM; .ci/run starts one",
    ),
]


class Jobs:
    """One test's jobs, told from others' by their name."""

    def __init__(self, folder):
        self.folder, self.name = folder, uuid.uuid4().hex

    def run(self, *directives, **settings):
        cluster = {"kind": "slurm", "workers": 2, "interface": "lo", "queue": "test"} | settings
        cluster["directives"] = [f"--job-name={self.name}", *directives]
        return started(tool("hopperband"), "run", *LONG, *sets(cluster=cluster), cwd=self.folder)

    def ids(self, states="pending,running"):
        query = ["squeue", "--noheader", "--format=%i", f"--name={self.name}", f"--states={states}"]
        return subprocess.check_output(query, text=True).split()


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", os.environ["HOPPERBAND_TEST_SLURM"])
    return Jobs(tmp_path)


def test_a_cancelled_job_is_replaced(jobs, tmp_path, undisturbed):
    with jobs.run(workers=1, setup=["touch set-up-$SLURM_JOB_ID"]) as run:
        until(lambda: parts(tmp_path / "results"))
        subprocess.check_call(["scancel", *jobs.ids()])
        assert "Waiting for the slurm queue" in finish(run)
    assert len(list(tmp_path.glob("set-up-*"))) == 2
    assert not jobs.ids()
    assert_same_waves(tmp_path / "results", undisturbed)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_jobs_grow_with_the_work_and_end_with_an_interrupt(jobs, how):
    with jobs.run() as run:
        until(lambda: len(jobs.ids()) == 2)
        run.send_signal(how)
        assert "Traceback" not in finish(run, 130)
    assert not jobs.ids()


def test_waiting_for_the_queue_times_out(jobs):
    with jobs.run("--begin=now+1hour", wait_minutes=0.05) as run:
        until(jobs.ids)
        assert "raise cluster.wait_minutes" in finish(run, 1)
    assert not jobs.ids()


def test_a_refused_job_gives_slurms_reason(jobs):
    with jobs.run(queue="nowhere") as run:
        said = finish(run, 2)
    assert "invalid partition" in said
    assert "Traceback" not in said
