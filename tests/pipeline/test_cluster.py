import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed.security import Security

from pipeline.cluster import batch, resources
from pipeline.config.cluster import Cluster
from tests.pipeline.helpers import (
    LONG,
    ROOT,
    SMALL,
    DaskProcesses,
    assert_same_waves,
    can_mount,
    finish,
    parts,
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


def long_run(folder, *arguments):
    return started(tool("hopperband"), "run", *LONG, *arguments, cwd=folder)


def resume(hopperband, results, undisturbed, on_workers):
    """Finish an interrupted run, and check that it lost and changed nothing."""
    finished = stamps(results)
    assert 0 < len(finished) < len(parts(undisturbed))
    hopperband("run", *LONG, "--out", results, *on_workers)
    assert finished.items() <= stamps(results).items()
    assert sorted((results / "waves").iterdir()) == parts(results)
    assert_same_waves(results, undisturbed)


def test_a_worker_killed_in_mid_task(tmp_path, undisturbed):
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
        finish(run)
    assert set(listening) == {"127.0.0.1"}
    # A part's name holds its checksum, so one worker and two wrote the same bytes.
    assert list(stamps(tmp_path / "results")) == list(stamps(undisturbed))


@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_the_whole_run_killed_or_interrupted(
    hopperband, tmp_path, undisturbed, on_workers, how, code
):
    with long_run(tmp_path, *ONE_WORKER) as run:
        until(lambda: parts(tmp_path / "results"))
        os.killpg(run.pid, how)  # as a terminal does, to the workers too
        said = finish(run, code)
    assert "Traceback" not in said
    assert ("run the same command to resume" in said) == (how == signal.SIGINT)
    resume(hopperband, tmp_path / "results", undisturbed, on_workers)


def test_the_scheduler_lost(hopperband, tmp_path, undisturbed, on_workers):
    with DaskProcesses(tmp_path) as dask:
        dask.add_worker()
        with long_run(tmp_path, *sets(cluster__address=dask.address)) as run:
            until(lambda: parts(tmp_path / "results"))
            dask.scheduler.kill()
            said = finish(run, 1)
    assert "the scheduler was lost" in said
    assert "Traceback" not in said
    resume(hopperband, tmp_path / "results", undisturbed, on_workers)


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


@needs_mounts
def test_tls_workers_without_the_folder_send_their_parts_back(tmp_path, study):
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
    with DaskProcesses(tmp_path, env, "tls") as dask:
        worker = dask.add_worker(prefix=hide)
        command = (tool("hopperband"), *SOLVE_SMALL, *sets(cluster__address=dask.address))
        with started(*command, cwd=tmp_path, env=env) as run:
            finish(run)
        assert not list(Path(f"/proc/{worker.pid}/root{results}").iterdir())
    assert dask.address.startswith("tls://127.0.0.1")
    assert_same_waves(results, study)


def test_a_worker_with_another_solver_is_named_early_or_late(hopperband, tmp_path):
    other = shutil.copytree(ROOT / "locust_model", tmp_path / "other/locust_model")
    with (other / "core/speed.py").open("a") as source:
        source.write("TOLERANCE = 1e-3\n")
    with DaskProcesses(tmp_path) as dask:
        there = sets(cluster__address=dask.address)
        said = hopperband(*SOLVE_SMALL, *there, *sets(cluster__wait_minutes=0.03), expected=1).err
        assert "Waiting for a worker" in said
        assert "no worker came in 0.03 minutes" in said

        dask.add_worker()
        with long_run(tmp_path, *there, *sets(sampling__base_samples=200_000)) as run:
            until(lambda: parts(tmp_path / "results"))
            dask.add_worker(env={"PYTHONPATH": str(other.parent)})
            assert "has other versions: solver is" in finish(run, 2)

        said = hopperband(*SOLVE_SMALL, *there, "--out", "second", expected=2).err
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
