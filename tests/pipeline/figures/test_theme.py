import sys

import pytest
import seaborn as sns

from pipeline.figures import theme
from tests.pipeline.helpers import execute

#: Between them, these figures call every function of seaborn that we use.
USERS_SCRIPT = """
import sys
import matplotlib

if backend := sys.argv[2]:
    matplotlib.use(backend)
matplotlib.rcParams["lines.linewidth"] = 7
before = dict(dict.items(matplotlib.rcParams))  # reading "backend" as usual would choose one

import hopperband

study = hopperband.Study(sys.argv[1])
fit = hopperband.fit({"c": "0.003 ± 20%"}, settings={"fit.particles": 200})
for figure in (
    study.figure("sobol_interactions", outputs="c"),
    study.figure("convergence", outputs="c"),
    fit.figure("pairs", width=3.4),
):
    figure.savefig("figure.png")

assert dict(dict.items(matplotlib.rcParams)) == before
assert sys.modules["matplotlib.pyplot"].get_fignums() == []
assert "tkinter" not in sys.modules
"""


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["", "TkAgg"])
def test_drawing_needs_no_display_and_leaves_nothing_behind(study, tmp_path, backend):
    env = {"DISPLAY": "", "WAYLAND_DISPLAY": ""}
    execute(sys.executable, "-c", USERS_SCRIPT, study, backend, cwd=tmp_path, env=env)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_the_theme_is_seaborns_whatever_the_users_is():
    with sns.axes_style("darkgrid"), sns.color_palette("husl"), theme.applied():
        assert sns.color_palette() == sns.color_palette("colorblind")
        ours, ticks = sns.axes_style(), sns.axes_style("ticks")
    changed = {key for key in ticks if ours[key] != ticks[key]}
    assert changed == {"font.family", "axes.spines.top", "axes.spines.right"}
