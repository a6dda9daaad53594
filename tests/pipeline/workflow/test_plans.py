"""Which plans an edit changes, and whether it makes the rows another solver's."""

import sys
from pathlib import Path

import pytest

from pipeline.store.declarations import STAGES
from tests.pipeline.helpers import ROOT, copy_project, edit, execute

ROWS = "from pipeline.store.waves import solver_id; print(solver_id())"
PLAN = "from pipeline.cli import main; main()"


def planned(folder):
    solver = execute(sys.executable, "-c", f"{ROWS}; {PLAN}", "plan", cwd=folder)
    plans = {path.stem: path.read_bytes() for path in folder.glob("results/plans/*")}
    return plans | {"rows": solver}


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unedited")
    copy_project(folder)
    return planned(folder)


@pytest.fixture
def changed(tmp_path, unedited):
    copy_project(tmp_path)
    return lambda: {name for name, plan in planned(tmp_path).items() if plan != unedited[name]}


@pytest.mark.slow
def test_comments_docstrings_and_checks_of_settings_change_nothing(tmp_path, changed):
    for path in tmp_path.rglob("*.py"):
        path.write_text("# A comment.\n\n" + path.read_text().replace('    """R', '    """ R'))
    edit(tmp_path / "pipeline/config/design.py", "every input is fixed", "nothing varies")
    edit(tmp_path / "pipeline/config/study.py", "MAX_PARTICLES = 50_000", "MAX_PARTICLES = 60_000")
    edit(tmp_path / "pipeline/config/base.py", "expected a number", "a number is needed")
    (tmp_path / "config/study.yaml").write_text("inputs: {v: [0.003 m/s, 0.1 m/s]}")
    assert changed() == set()


def test_a_reworded_message_solves_no_row_again(tmp_path, changed):
    for file, words in (
        ("language/spelling.py", "did you mean"),
        ("language/dimensions.py", "which has no unit"),
        ("laws.py", "has no value, because"),
        ("field.py", "a length and its food for each stretch"),
        ("choosing.py", "To march a band across it"),
        ("observation.py", "travelling waves of"),
        ("quantities.py", "greatest density of locusts"),
    ):
        edit(tmp_path / "locust_model" / file, words, words.upper())
    assert "rows" not in changed()


@pytest.mark.slow
def test_no_code_beside_the_rows_own_makes_them_another_solvers(tmp_path, changed):
    for folder in ("values", "config", "tables", "store", "stages", "report", "cluster"):
        for path in (tmp_path / "pipeline" / folder).glob("*.py"):
            path.write_text(path.read_text() + "UNUSED = 1\n")
    with (tmp_path / "locust_model/simulation/agents.py").open("a") as agents:
        agents.write("UNUSED = 1\n")
    assert changed() == set(STAGES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("locust_model/quantities.py", "MARCHING_DENSITY = 20.0", "MARCHING_DENSITY = 21.0"),
        ("locust_model/core/marching/stepping.py", "TOLERANCE = 0.06", "TOLERANCE = 0.05"),
        ("locust_model/core/translation.py", "{dx} * {y} + {x0}", "{dx} * {y} - {x0}"),
        ("locust_model/language/declared.py", 'or "")[0]', 'or "")[0] * 2'),
        ("pipeline/analysis/sampling.py", "A, B = np.split", "B, A = np.split"),
        ("pipeline/config/design.py", "list(dict.fromkeys(self.f", "sorted(dict.fromkeys(self.f"),
        ("pipeline/config/design.py", "glossary.model(), {}", "glossary.model(), {'v': 0}"),
    ],
    ids=["solver", "march", "law", "unit", "draw", "order of factors", "order of inputs"],
)
def test_the_solver_and_the_layout_make_other_rows(tmp_path, changed, file, old, new):
    edit(tmp_path / file, old, new)
    found = changed()
    assert "rows" in found
    assert found & {"sample", "evaluate"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "stage"),
    [
        ("low <= values[name]", "low < values[name]", "select"),
        ("CLOUD_POINTS = 1, 220_000", "CLOUD_POINTS = 2, 220_000", "analyze"),
        ("MAX_WALKS = 500,", "MAX_WALKS = 400,", "attribute"),
    ],
)
def test_what_a_stage_uses_of_the_settings_code_counts(tmp_path, changed, old, new, stage):
    edit(tmp_path / "pipeline/config/study.py", old, new)
    assert changed() & {stage, "sample", "evaluate", "rows"} == {stage}


@pytest.mark.parametrize(
    ("settings", "stages"),
    [
        ("sampling: {seed: 2}", {"sample"}),
        ("analysis: {resamples: 50}", {"analyze", "attribute"}),
        ("{formulas: {x: c / N}, biology: {ranges: {x: [0, 1]}}}", {"select"}),
        ("{formulas: {unused: c / N}, fit: {seed: 2}, cluster: {workers: 3}}", set()),
    ],
)
def test_a_setting_changes_just_the_plans_that_hold_it(tmp_path, changed, settings, stages):
    (tmp_path / "config/study.yaml").write_text(settings)
    assert changed() == stages


def test_damaged_digests_in_the_cache_are_found_again(tmp_path):
    script = "from locust_model import source; print(source.solver_digest(), source.FINDINGS)"
    how = {"cwd": ROOT, "env": {"XDG_CACHE_HOME": str(tmp_path)}}
    digest, kept = execute(sys.executable, "-c", script, **how).split()
    for damaged in (Path(kept).read_bytes().replace(b'": "', b'": "0'), b"null"):
        Path(kept).write_bytes(damaged)
        assert execute(sys.executable, "-c", script, **how).split()[0] == digest
