"""This checkout's times as shares of another commit's. The two take turns."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tarfile
import time
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib

from tests.pipeline.helpers import ROOT, edit, execute, sets, tool

#: Each time is the median of this many turns, unless the variable TURNS says otherwise.
TURNS = 3
DVC = (tool("dvc"), "repro")
COMMAND = (sys.executable, "-m", "pipeline")
#: Prints the seconds of each solver on one core. It uses only what every release has.
SOLVERS = """
import os, time, numpy as np, hopperband
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
study, strip = hopperband.Study(), [(30, "R_plus"), (30, 0), (40, "R_plus")]
names = list(study.model.inputs)
rows, bands = study.waves(names), study.biological[names][::50][:1000]
for name, table, *more in ("solve_waves", rows), ("solve_marches", bands, strip):
    solve = getattr(hopperband, name)
    solve(table[:1], *more)
    start = time.perf_counter()
    solve(table, *more)
    print("seconds", time.perf_counter() - start)
"""


def compare(commit):
    """Print each piece of work's seconds there and here, and the share."""
    times = defaultdict(lambda: defaultdict(list))
    for _ in range(int(os.environ.get("TURNS", TURNS))):
        for which in (commit, None):
            with TemporaryDirectory() as folder:
                for work, seconds in measure(checked_out(which, Path(folder))):
                    times[work][which].append(seconds)
    print(f"  {'':<48}{commit:>9} {'here':>9}  share")
    for work, each in times.items():
        there, here = (statistics.median(each[which] or [float("nan")]) for which in (commit, None))
        print(f"  {work:<48}{there:7.1f} s {here:7.1f} s  {here / there:.2f}")


def checked_out(commit, folder):
    """Put a commit's files, or else this checkout's, into a folder, with their bytecode."""
    if commit:
        execute("git", "archive", "--output", folder / "files.tar", commit, cwd=ROOT)
        with tarfile.open(folder / "files.tar") as files:
            files.extractall(folder, filter="data")
    else:
        names = execute("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
        for name in filter(lambda name: (ROOT / name).exists(), names.splitlines()):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    (folder / "dvc.lock").unlink()
    execute(tool("dvc"), "config", "--local", "core.no_scm", "true", cwd=folder)
    execute(sys.executable, "-m", "compileall", "-q", ".", cwd=folder)
    return folder


def measure(folder):
    """Yield each piece of work in a folder that has no results and no compiled kernels."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {"PATH": path, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "numba")}
    env |= {"XDG_CACHE_HOME": str(folder / "cache"), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    yield from by_stage("dvc repro from nothing", DVC, folder, env)
    edit(folder / "config/study.yaml", "[950,", "[600,")
    yield from by_stage("dvc repro after the least peak falls to 600", DVC, folder, env)
    for figure in ("fig09_sobol_indices", "fig11_skewness"):
        one = (*COMMAND, "run", "figures", *sets(figures__only=figure, figures__dpi=301))
        yield from by_stage(f"one figure: {figure}", one, folder, env)
    said = execute(sys.executable, "-c", SOLVERS, cwd=folder, env=env)
    seconds = map(float, re.findall(r"seconds (\S+)", said))
    yield from zip(("solve_waves, 4.4 million rows", "1,000 marches"), seconds, strict=True)


def by_stage(work, command, folder, env):
    """Yield a command's time, and then that of each stage that DVC says it runs."""
    start, marks, said = time.perf_counter(), [], []
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=os.environ | env, **how) as process:
        for line in process.stdout:
            said.append(line)
            if stage := re.match(r"Running stage '(.*)'", line):
                marks.append((stage[1], time.perf_counter()))
    end = time.perf_counter()
    assert process.returncode == 0, "".join(said)
    yield work, end - start
    for (stage, began), (_, ended) in zip(marks, [*marks[1:], ("", end)], strict=False):
        yield f"    {stage}{' again' * ('after' in work)}", ended - began
