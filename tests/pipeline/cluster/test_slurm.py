import os
import signal
import subprocess
import time
import uuid

import pytest

import hopperband
from pipeline.cluster.pool import Pool
from pipeline.config.cluster import Cluster
from pipeline.errors import RunError
from tests.pipeline.helpers import (
    LONG,
    ROOT,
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

    def run(self, *directives, study=LONG, **settings):
        cluster = {"kind": "slurm", "workers": 2, "interface": "lo", "queue": "test"} | settings
        cluster["directives"] = [f"--job-name={self.name}", *directives]
        return started(tool("hopperband"), "run", *study, *sets(cluster=cluster), cwd=self.folder)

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


def test_the_marched_example(jobs, tmp_path):
    with jobs.run(study=["--config", ROOT / "config/examples/strip.yaml"]) as run:
        assert "24 rows agree, 0 differ" in finish(run)
    study = hopperband.Study(tmp_path / "results")
    assert study.indices.query("parameter == 'strip'")["ST"].max() > 0.01
    rows = study.waves()[::500]
    assert (rows["peak"] == hopperband.solve_marches(rows, model=study.model)["peak"]).all()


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


def test_a_site_with_memory_by_cpu_and_a_users_own_pipeline_py(jobs, tmp_path, undisturbed):
    (tmp_path / "pipeline.py").write_text("raise SystemExit('this is not ours')")
    with jobs.run("--mem-per-cpu=1G", workers=1) as run:
        finish(run)
    assert_same_waves(tmp_path / "results", undisturbed)


def test_jobs_that_die_before_they_connect_show_their_log(jobs):
    with jobs.run(setup=["echo no module named python >&2", "exit 1"]) as run:
        said = finish(run, 1)
    assert "end before their workers connect" in said
    assert "\n  no module named python" in said


@pytest.mark.usefixtures("jobs")
def test_a_task_that_outlasts_every_worker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = Cluster(kind="slurm", workers=1, interface="lo", time_limit_minutes=1)
    with Pool(settings) as pool, pytest.raises(RunError, match=r"cluster\.time_limit_minutes"):
        list(pool.map(time.sleep, [(600,)], "test"))
