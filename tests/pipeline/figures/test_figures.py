import json
import shutil

import pytest
from PIL import Image

import hopperband as hb
from pipeline.figures.catalogue import BY_OUTPUT, CATALOGUE
from tests.pipeline.figures.texts import assert_legible
from tests.pipeline.helpers import SMALL, sets


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CATALOGUE)
def test_every_figure_fits_a_journals_column(study, monkeypatch, name):
    outputs = ["c", "log10_W_sigma"] if name in BY_OUTPUT[1:] else None
    figure = hb.Study(study).figure(name, outputs=outputs, width=3.4)
    assert figure.get_figwidth() == 3.4
    assert_legible(figure, monkeypatch)


def test_a_figure_keeps_its_text_and_font_when_the_user_saves_it(study, tmp_path):
    opened = hb.Study(study)
    figure = opened.figure("fig09_sobol_indices", outputs=["log10_peak", "c"], font="DejaVu Serif")
    assert [ax.get_title().strip("$ †") for ax in figure.axes] == [r"\log_{10}\mathrm{peak}", "c"]
    figure.savefig(tmp_path / "f.svg")
    figure.savefig(tmp_path / "f.pdf")
    assert ">Sobol index</text>" in (tmp_path / "f.svg").read_text()
    assert b"DejaVuSerif" in (tmp_path / "f.pdf").read_bytes()
    assert b"/Type3" not in (tmp_path / "f.pdf").read_bytes()
    with pytest.raises(hb.InputError, match="unknown output 'rank_W'"):
        opened.figure("pawn", outputs="rank_W")


def test_drawing_some_figures_keeps_the_others(hopperband, results):
    before = {path: path.read_bytes() for path in results.glob("figures/*.p*")}
    one = sets(
        figures__only="fig04_agent_profile", figures__formats="[svg, eps, tif]", figures__width=3.4
    )
    for dpi in (60, 100):  # the second run must know the files for ours
        hopperband("run", "figures", "report", *one, *sets(figures__dpi=dpi))
    assert {path: path.read_bytes() for path in before} == before
    assert Image.open(results / "figures/fig04_agent_profile.tiff").width == 340
    assert (results / "figures/fig04_agent_profile.eps").read_text().startswith("%!PS")
    assert (results / "report.html").read_text().count("<img") == len(CATALOGUE)


def test_a_copy_without_the_rows_redraws(hopperband, results, study):
    for folder in ("waves", "figures"):
        shutil.rmtree(results / folder)
    two = sets(figures__only="[fig11_skewness, pawn]")
    hopperband("run", "figures", "--config", SMALL, *two, *sets(figures__formats="pdf"))
    hopperband("run", "report")
    for name in ("figures/fig11_skewness.pdf", "metrics.json"):
        assert (results / name).stat().st_size == pytest.approx(
            (study / name).stat().st_size, rel=0.01
        )
    assert json.loads((results / "metrics.json").read_text())["waves"]["failed_rows"] == 0
    assert (results / "report.html").read_text().count("<img") == 2
    assert "evaluate    not here" in hopperband("status", expected=1).out
