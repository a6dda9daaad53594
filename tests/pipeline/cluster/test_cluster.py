import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import dask.config
import pytest
from distributed.security import Security

from pipeline.cluster import batch, jobs, resources
from pipeline.cluster.pool import Pool
from pipeline.config.cluster import Cluster
from pipeline.errors import RunError
from tests.pipeline.helpers import (
    LONG,
    ROOT,
    SMALL,
    DaskProcesses,
    assert_same_waves,
    can_mount,
    finish,
    parts,
    processes_in,
    sets,
    spawned_children,
    stamps,
    started,
    tool,
    until,
)

needs_mounts = pytest.mark.skipif(not can_mount(), reason="private mounts aren't allowed here")
SOLVE_SMALL = ("run", "sample", "evaluate", "--config", SMALL)
ONE_WORKER = sets(cluster__workers=1)
pytestmark = pytest.mark.usefixtures("in_papers_terms")


def long_run(folder, *arguments):
    return started(tool("hopperband"), "run", *LONG, *arguments, cwd=folder)


def resume(hopperband, results, undisturbed, on_workers):
    """Finish an interrupted run, and check that it lost and changed nothing."""
    finished = stamps(results)
    assert 0 < len(finished) < len(parts(undisturbed))
    hopperband("run", *LONG, "--out", results, *on_workers)
    assert finished.items() <= stamps(results).items()
    assert sorted((results / "waves").iterdir()) == parts(results)
    assert not list(results.glob(".*staging*"))
    assert_same_waves(results, undisturbed)


@pytest.mark.slow
def test_a_worker_killed_in_mid_task_and_slow_to_restart(tmp_path, undisturbed):
    with long_run(tmp_path, *ONE_WORKER) as run:
        until(lambda: parts(tmp_path / "results"))
        (worker,) = spawned_children(run)
        listening = [
            c.laddr.ip
            for p in (worker, worker.parent())
            for c in p.net_connections()
            if c.status == "LISTEN"
        ]
        worker.kill()
        assert len(parts(tmp_path / "results")) < len(parts(undisturbed))
        (replacement,) = until(lambda: set(spawned_children(run)) - {worker})
        replacement.suspend()  # as on a busy machine
        time.sleep(8)
        replacement.resume()
        finish(run)
    assert set(listening) == {"127.0.0.1"}
    # A part's name holds its checksum, so one worker and two wrote the same bytes.
    assert list(stamps(tmp_path / "results")) == list(stamps(undisturbed))


@pytest.mark.slow
@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_the_whole_run_killed_or_interrupted(
    hopperband, tmp_path, undisturbed, on_workers, how, code
):
    with long_run(tmp_path, *ONE_WORKER) as run:
        until(lambda: parts(tmp_path / "results"))
        os.killpg(run.pid, how)  # as a terminal does
        said = finish(run, code)
    until(lambda: not processes_in(tmp_path))
    assert "Traceback" not in said
    assert sorted((tmp_path / "results/waves").iterdir()) == parts(tmp_path / "results")
    assert ("run the same command to resume" in said) == (how == signal.SIGINT)
    resume(hopperband, tmp_path / "results", undisturbed, on_workers)


@pytest.mark.slow
def test_the_scheduler_lost(hopperband, tmp_path, undisturbed, on_workers):
    with DaskProcesses(tmp_path) as there:
        there.add_worker()
        with long_run(tmp_path, *sets(cluster__address=there.address)) as run:
            until(lambda: parts(tmp_path / "results"))
            there.scheduler.kill()
            said = finish(run, 1)
    assert "the scheduler was lost" in said
    assert "Traceback" not in said
    resume(hopperband, tmp_path / "results", undisturbed, on_workers)


@pytest.mark.slow
@needs_mounts
def test_a_full_disk(hopperband, tmp_path, undisturbed, on_workers):
    mount = "mount -t tmpfs -o size=80m none /mnt && touch /mnt/ready && exec sleep 600"
    with started("unshare", "-rm", "sh", "-c", mount, cwd=tmp_path) as holder:
        disk = Path(f"/proc/{holder.pid}/root/mnt")
        until((disk / "ready").exists)
        results = disk / "results"
        said = hopperband("run", "--out", results, expected=2).err
        assert "4,400,000 rows need about" in said

        with long_run(tmp_path, "--out", results, *on_workers) as run:
            until(lambda: parts(results))
            subprocess.run(["cp", "/dev/zero", disk / "filler"], capture_output=True)
            said = finish(run, 1)
        assert "the disk is full" in said
        assert "Traceback" not in said
        (disk / "filler").unlink()
        resume(hopperband, results, undisturbed, on_workers)


@pytest.mark.slow
@needs_mounts
def test_tls_workers_without_the_folder_send_parts_back_and_leave_analyze_to_us(tmp_path, study):
    security, tls = Security.temporary(), "DASK_DISTRIBUTED__COMM__TLS__"
    (tmp_path / "cert").write_text(security.tls_ca_file)
    (tmp_path / "key").write_text(security.tls_client_key)
    env = {
        f"{tls}CA_FILE": str(tmp_path / "cert"),
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
    }
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        env |= {f"{tls}{role}__{name.upper()}": str(tmp_path / name) for name in ("cert", "key")}
    results = tmp_path / "results"
    results.mkdir()
    hide = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', results)
    with DaskProcesses(tmp_path, env, "tls") as there:
        worker = there.add_worker(prefix=hide)
        at = sets(cluster__address=there.address)
        command = (tool("hopperband"), *SOLVE_SMALL, "analyze", *at)
        with started(*command, cwd=tmp_path, env=env) as run:
            said = finish(run)
        assert not list(Path(f"/proc/{worker.pid}/root{results}").iterdir())
    assert f"outputs are analysed here, because workers can't see {results}/waves" in said
    assert (results / "indices.csv").read_text() == (study / "indices.csv").read_text()
    assert there.address.startswith("tls://127.0.0.1")
    assert_same_waves(results, study)


@pytest.mark.slow
def test_a_worker_with_another_solver_is_named_early_or_late(hopperband, tmp_path):
    other = shutil.copytree(ROOT / "locust_model", tmp_path / "other/locust_model")
    with (other / "core/speed.py").open("a") as source:
        source.write("TOLERANCE = 1e-3\n")
    with DaskProcesses(tmp_path) as there:
        at = sets(cluster__address=there.address)
        said = hopperband(*SOLVE_SMALL, *at, *sets(cluster__wait_minutes=0.03), expected=1).err
        assert "Waiting for a worker" in said
        assert "no worker came in 0.03 minutes" in said

        there.add_worker()
        with long_run(tmp_path, *at, *sets(sampling__base_samples=200_000)) as run:
            until(lambda: parts(tmp_path / "results"))
            there.add_worker(env={"PYTHONPATH": str(other.parent)})
            assert "has other versions: solver is" in finish(run, 2)

        said = hopperband(*SOLVE_SMALL, *at, "--out", "second", expected=2).err
        assert "has other versions: solver is" in said
        assert not parts(tmp_path / "second")


def test_a_batch_system_that_is_not_here_is_refused_before_work(hopperband, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOPPERBAND_CLUSTER", str(ROOT / "config/clusters/lsf.yaml"))
    assert "needs `bsub`" in hopperband("run", expected=2).err
    assert not (tmp_path / "results/design.json").exists()


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        (
            "slurm",
            [
                "#SBATCH -p fast",
                "#SBATCH -A eco",
                "#SBATCH -t 01:30:00",
                "#SBATCH --mem=2G",
                "#SBATCH -x",
            ],
        ),
        ("pbs", ["#PBS -q fast", "#PBS -A eco", "#PBS -l walltime=01:30:00", "#PBS -x"]),
        ("sge", ["#$ -q fast", "#$ -P eco", "#$ -l h_rt=01:30:00", "#$ -x"]),
        ("lsf", ["#BSUB -q fast", '#BSUB -P "eco"', "#BSUB -W 01:30", "#BSUB -x"]),
    ],
)
def test_job_scripts(kind, lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = Cluster(
        kind=kind,
        workers=4,
        queue="fast",
        account="eco",
        interface="lo",
        time_limit_minutes=90,
        setup=["module load python"],
        directives=["-x"],
    )
    job = batch.cluster_class(settings).job_cls(
        "tcp://127.0.0.1:1", name="w", **batch.job_options(settings)
    )
    script = job.job_script()
    assert {*lines, "module load python"} <= set(script.splitlines())
    for option in (
        sys.executable,
        "--nthreads 1",
        "--lifetime 4320s",
        "--lifetime-stagger 270s",
        "--interface lo",
    ):
        assert option in script.splitlines()[-1]
    assert subprocess.run(["bash", "-n"], input=script, text=True).returncode == 0


def header(kind, **settings):
    cluster = Cluster(kind=kind, workers=1, **settings)
    with dask.config.set(batch.dask_settings(cluster)):
        job = batch.cluster_class(cluster).job_cls(
            "tcp://127.0.0.1:1", "w", **batch.job_options(cluster)
        )
    return job.job_header


@pytest.mark.parametrize(
    ("kind", "theirs", "ours"),
    [
        ("slurm", "--mem-per-cpu=1G", "--mem="),
        ("slurm", "--time 2:00:00", " -t "),
        ("slurm", "-c2", "--cpus-per-task"),
        ("pbs", "-l nodes=1:ppn=1", "select="),
        ("sge", "-l h_vmem=2G,h_rt=60", "-l h_rt"),
        ("lsf", "-M 3GB", "-M 2"),
    ],
)
def test_a_directive_replaces_ours_or_leaves_it_out(kind, theirs, ours, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    usual = header(kind).splitlines()
    others = [line for line in usual if ours not in line]
    assert len(others) == len(usual) - 1
    assert header(kind, omit=[theirs]).splitlines() == others
    *kept, last = header(kind, directives=[theirs]).splitlines()
    assert (kept, last.split(" ", 1)[1]) == (others, theirs)


def test_a_users_jobqueue_settings_ask_for_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    usual = header("slurm", directives=["--time-min=5", "--mem-bind=local"])
    assert "--mem=2G" in usual
    assert "-t 01:00:00" in usual
    theirs = {"job-cpu": 64, "job-mem": "500G", "queue": "gpu", "job-directives-skip": ["-t"]}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in theirs.items()}):
        assert header("slurm", directives=["--time-min=5", "--mem-bind=local"]) == usual
    assert "job-mem" in capfd.readouterr().err


@pytest.mark.slow
def test_lsfs_reason_for_a_refusal_is_kept(hopperband, tmp_path, monkeypatch):
    (tmp_path / "bsub").write_text("#!/bin/sh\necho 'fast: No such queue.' >&2\nexit 255\n")
    (tmp_path / "bsub").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    lsf = sets(cluster="{kind: lsf, workers: 1, interface: lo}")
    assert (
        "lsf refused the job: fast: No such queue" in hopperband(*SOLVE_SMALL, *lsf, expected=2).err
    )


def test_a_jobs_log_gives_the_cause(tmp_path):
    line = (
        "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-12-21T17:00:00 DUE TO TIME LIMIT ***"
    )
    (tmp_path / "hopperband-7.err").write_text(line)
    (tmp_path / "hopperband-17.err").write_text("oom-kill event")
    said = jobs.last_words(Cluster(log_folder=str(tmp_path)), "7")
    assert said.startswith("It ran out of time: raise cluster.time_limit_minutes")
    assert "memory" not in said


def test_a_tasks_own_error_is_not_a_lost_scheduler(on_workers):
    with (
        Pool(Cluster(address=on_workers[1].partition("=")[2])) as pool,
        pytest.raises(RunError, match=r"failed on a worker: FileNotFoundError.*nowhere"),
    ):
        list(pool.map(os.stat, [("nowhere",)], "test"))


def test_local_workers_fit_the_allocation(tmp_path):
    assert resources.usable_cpus({"SLURM_CPUS_PER_TASK": "1"}) == 1
    assert resources.usable_cpus({"NSLOTS": "100000", "NCPUS": "?"}) == resources.usable_cpus({})
    assert resources.usable_memory({"SLURM_MEM_PER_CPU": "100", "NCPUS": "1"}) == 100 * 2**20
    for name, text in {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/memory.max": "12345\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert resources.usable_memory({}, tmp_path) == 12345
