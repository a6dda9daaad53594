"""The project as users get it: under DVC, as a wheel, and in its docs."""

import json
import os
import re
import shutil
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import grimp
import pytest
from ruamel.yaml import YAML

from pipeline.config.study import Settings
from pipeline.figures.catalogue import CATALOGUE
from tests.pipeline.helpers import (
    ROOT,
    SMALL,
    assert_same_waves,
    copy_project,
    execute,
    flip_a_byte,
    parts,
    stamps,
    tool,
)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_dvc_in_a_scratch_clone(tmp_path, study, on_workers):
    copy_project(tmp_path)
    yaml, config = YAML(), tmp_path / "config/study.yaml"
    settings = yaml.load(config)
    for section, values in yaml.load(SMALL).items():
        settings[section].update(values)
    yaml.dump(settings, config)
    (tmp_path / "config/cluster.yaml").write_text(
        on_workers[1].replace("cluster.address=", "address: ")
    )

    env = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for role in ("AUTHOR", "COMMITTER"):
        env |= {f"GIT_{role}_NAME": "test", f"GIT_{role}_EMAIL": "test@example.org"}
    env["DVC_SITE_CACHE_DIR"] = str(tmp_path / ".dvc/tmp/site")

    def shell(command):
        return execute("sh", "-c", command, cwd=tmp_path, env=env)

    def stages_run(command):
        return set(re.findall(r"Running stage '([\w-]+)'", shell(command)))

    shell("git init -q && git add -A && git commit -qm start")
    assert len(stages_run("dvc repro")) == 8
    results = tmp_path / "results"
    for name in ("metrics.json", "indices.csv", "spot_checks.parquet", "report.html"):
        assert (results / name).read_bytes() == (study / name).read_bytes()
    shell("git add -A && git commit -qm results")
    assert "spot-check" in shell("dvc dag --md")

    with (tmp_path / "config/cluster.yaml").open("a") as cluster:
        cluster.write("\nworkers: 3\n")
    assert stages_run("dvc repro") == set()

    before, victim = stamps(results), parts(results)[0]
    flip_a_byte(victim)
    assert stages_run("dvc repro") == {"evaluate"}
    assert [name for name, stamp in stamps(results).items() if stamp != before[name]] == [
        victim.name
    ]

    edit(tmp_path / "pipeline/figures/clouds.py", "viridis", "cividis")
    assert set(json.loads(shell("dvc status --json"))) == {"figures"}
    shell("git checkout -q pipeline")

    ran = stages_run("dvc exp run analyze select -S 'config/study.yaml:biology.ranges.c=[0,1]'")
    assert ran == {"select"}
    assert "biological.rows" in shell("dvc metrics diff")
    assert ".parquet" not in shell("git log --all --name-only")

    edit(config, "base_samples: 256", "base_samples: 300")
    assert stages_run("dvc repro evaluate simulate") == {"sample", "evaluate"}
    assert before.keys() < stamps(results).keys()


def test_the_wheel_runs_outside_the_checkout(tmp_path, study, on_workers):
    execute(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in ("locust_model", "pipeline")
        for path in (ROOT / package).rglob("*.*")
        if path.suffix != ".pyc"
    }
    assert sources <= set(zipfile.ZipFile(wheel).namelist())

    site, empty = tmp_path / "site", tmp_path / "empty"
    empty.mkdir()
    execute(tool("pip"), "install", "--no-deps", "--no-index", "--target", site, wheel, cwd=empty)
    installed = {"cwd": empty, "env": {"PYTHONPATH": str(site)}}
    assert str(site) in execute(
        sys.executable, "-c", "import pipeline; print(pipeline)", **installed
    )
    shutil.copytree(study, empty / "results", ignore=shutil.ignore_patterns("waves", "*.html"))
    stages = ("sample", "evaluate", "analyze", "report")  # code, kernels and the page's template
    execute(site / "bin/hopperband", "run", *stages, "--config", SMALL, *on_workers, **installed)
    assert_same_waves(empty / "results", study)
    assert (empty / "results/report.html").read_bytes() == (study / "report.html").read_bytes()


def test_the_declared_dependencies_are_the_imported_ones():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["batch"]
    declared = {re.split("[<>=]", line)[0].lower() for line in requirements}
    graph = grimp.build_graph(
        "locust_model", "pipeline", include_external_packages=True, cache_dir=None
    )
    modules = {module.split(".")[0] for module in graph.modules} - {"locust_model", "pipeline"}
    owners = packages_distributions()
    imported = {
        name.lower().replace("_", "-")
        for module in modules - sys.stdlib_module_names
        for name in owners[module]
    }
    # ruamel.yaml may bring its own C parser, and dask imports bokeh for the dashboard.
    assert imported - {"ruamel.yaml.clib"} | {"bokeh"} == declared


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/simulations.md"])
def test_the_docs_python_runs(page, results, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    assert "Warning" not in execute(
        sys.executable, "-c", "\n".join(blocks), cwd=tmp_path, env={"MPLBACKEND": "agg"}
    )


def test_the_docs_name_every_setting_and_figure_and_their_links_work():
    configuration = "".join(
        (ROOT / f"docs/{page}.md").read_text() for page in ("configuration", "clusters")
    )
    for section, field in Settings.model_fields.items():
        for key in getattr(field.annotation, "model_fields", ()):
            assert f"`{section}.{key}" in configuration
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    everything = "".join(page.read_text() for page in pages)
    assert [name for name in CATALOGUE if f"`{name}`" not in everything] == []
    for page in pages:
        for target in re.findall(r"\]\((?!https:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
