"""Every module, function, class and method of a release keeps its path and its arguments."""

import inspect
import re
import sys
from pkgutil import resolve_name

import grimp
import pytest

import hopperband
from pipeline._moved import MOVED
from tests.pipeline.helpers import ROOT, execute


def fault(line):
    path, _, arguments = line.rstrip(")").partition("(")
    try:
        thing = resolve_name(path if ":" in path else f"{path}:")
        if path.startswith("hopperband:Model."):  # it hands some of its members on from its laws
            thing = getattr(hopperband.Model(), path.partition(".")[2])
    except (ImportError, AttributeError) as error:
        return f"{path}: {error}"
    if not line.endswith(")"):
        return None
    by_position, _, by_name = (re.findall(r"\w+", x) for x in arguments.partition("*"))
    signature = inspect.signature(thing)
    now = [name for name in signature.parameters if name != "self"]
    try:
        signature.bind(
            *["self"] * ("self" in signature.parameters), *by_position, **dict.fromkeys(by_name)
        )
    except TypeError as error:
        return f"{line}: {error}"
    return None if now[: len(by_position)] == by_position else f"{line} now takes {now}"


@pytest.mark.parametrize("release", ["1.0", "1.1", "1.2"])
def test_every_released_name_can_be_imported_and_called_as_before(release):
    lines = (ROOT / f"tests/data/names-{release}.txt").read_text().splitlines()
    assert len(lines) > 100
    assert list(filter(None, map(fault, lines))) == []


@pytest.mark.slow
def test_each_way_to_import_a_moved_module_works(tmp_path):
    script = (
        "import pipeline.checks.plan, pipeline.analysis.checks.plan as new\n"
        "from pipeline import sampling\n"
        "from pipeline.commands import run\n"
        "from pipeline.units import *\n"
        "assert pipeline.checks.plan.plan is new.plan and sampling.draw and run.run\n"
        "print(read_value('v', '4 cm/s'))"
    )
    assert execute(sys.executable, "-c", script, cwd=ROOT).strip() == "0.04"
    assert "stages:" in execute(sys.executable, "-m", "pipeline.dvc_file", cwd=ROOT)


def test_the_project_itself_uses_no_old_path():
    graph = grimp.build_graph("pipeline", cache_dir=None)
    gone = {f"pipeline.{key}" for key in MOVED if ":" not in key} - graph.modules
    pattern = "|".join(
        rf"{re.escape(x)}\b|from {x.rpartition('.')[0]} import .*\b{x.rpartition('.')[2]}\b"
        for x in gone
    )
    sources = [*ROOT.glob("pipeline/**/*.py"), *ROOT.glob("hopperband/*.py")]
    assert [path.name for path in sources if re.search(pattern, path.read_text())] == []
