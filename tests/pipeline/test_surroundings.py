"""Users' folders, disks and settings for other libraries."""

import errno
import fcntl
import os

import pytest

from tests.pipeline.helpers import SMALL, assert_same_waves, execute, sets, tool


def test_a_folder_with_a_colon(hopperband, on_workers, tmp_path):
    there = ("--out", "aug3T14:05")
    hopperband(
        "run", "sample", "evaluate", "analyze", "select", "--config", SMALL, *there, *on_workers
    )
    assert hopperband("status", *there).out.count("fresh") == 4
    hopperband("solve", "aug3T14:05/representative.parquet", "--out", "a:b.parquet")
    assert (tmp_path / "a:b.parquet").exists()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks(hopperband, results, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert "nothing keeps a second run out" in hopperband("run", "select").err


def test_a_notebooks_environment_changes_nothing(tmp_path, study):
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nsavefig.bbox: tight\nlines.marker: x"
    )
    (tmp_path / "pipeline.py").write_text("raise SystemExit('this is not ours')")
    env = {
        "MPLBACKEND": "widget",
        "DASK_DISTRIBUTED__DASHBOARD__LINK": "{JUPYTERHUB_SERVICE_PREFIX}proxy/{port}/status",
    }
    stages = ("sample", "evaluate", "analyze", "figures")
    command = (tool("hopperband"), "run", *stages, "--config", SMALL, *sets(cluster__workers=1))
    said = execute(*command, cwd=tmp_path, env=env)
    assert "Dashboard: http://127.0.0.1:" in said
    assert "Traceback" not in said
    assert_same_waves(tmp_path / "results", study)
    for name in ("figures/pawn.png", "figures/fig09_sobol_indices.pdf"):
        assert (tmp_path / "results" / name).read_bytes() == (study / name).read_bytes()
