"""The manual is true of the product."""

import inspect
import re
import sys

import pytest

import hopperband
from pipeline.config.study import Settings
from pipeline.figures.catalogue import CATALOGUE
from tests import glossary
from tests.pipeline.helpers import ROOT, execute


def blocks(page, kind):
    return re.findall(rf"```{kind}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_code(page, folder):
    assert blocks(page, "python")
    script = "\n".join(blocks(page, "python"))
    said = execute(sys.executable, "-c", script, cwd=folder, env={"MPLBACKEND": "agg"})
    assert "Warning" not in said
    return said


@pytest.mark.usefixtures("results")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/recipes.md",
        "docs/simulations.md",
        "docs/laws.md",
        "tests/data/recipes-1.0.md",
    ],
)
def test_the_python_runs(page, tmp_path):
    run_code(page, tmp_path)


def test_the_tutorial_prints_what_it_shows(tmp_path):
    def words(text):  # the last digits depend on the processor
        return " ".join(re.sub(r"-?\d+\.\d+", "#", text).split())

    said = run_code("docs/tutorial.md", tmp_path)
    assert [x for x in blocks("docs/tutorial.md", "text") if words(x) not in words(said)] == []
    assert {path.name for path in ROOT.glob("docs/images/*")} == {
        x.name for x in tmp_path.glob("*.png")
    }


def test_the_glossary_is_up_to_date():
    assert glossary.PAGE.read_text() == glossary.page(), "run `make glossary`"


@pytest.mark.parametrize("name", hopperband.__all__)
def test_every_public_name_is_documented(name):
    page, thing = (ROOT / "docs/reference.md").read_text(), getattr(hopperband, name)
    members = {name: thing}
    if inspect.isclass(thing) and name != "Model":  # whose members serve the pipeline
        names = {*vars(thing), *inspect.get_annotations(thing)}
        members |= {x: getattr(thing, x, None) for x in names if not x.startswith("_")}
    for key, member in members.items():
        written = f"`{key}"
        if inspect.isroutine(member) and callable(member):
            arguments = [x for x in inspect.signature(member).parameters if x != "self"]
            written += f"({', '.join(arguments)})`"
            assert member.__doc__
        assert written in page


def test_every_setting_and_figure_is_named_and_the_links_work():
    pages = {page: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
    everything = "".join(pages.values())
    for section, field in Settings.model_fields.items():
        for key in getattr(field.annotation, "model_fields", ()):
            assert f"`{section}.{key}" in everything
    assert [name for name in CATALOGUE if f"`{name}`" not in everything] == []
    for page, text in pages.items():
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
