"""The project as users get it: as a wheel."""

import re
import shutil
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import grimp
import pytest

from tests.pipeline.helpers import (
    ROOT,
    SMALL,
    assert_same_waves,
    execute,
    tool,
)


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout(tmp_path, study, on_workers):
    execute(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in ("hopperband", "locust_model", "pipeline")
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
    assert str(site) in execute(
        sys.executable, "-c", "import hopperband; print(hopperband)", **installed
    )
    bands = ROOT / "config/examples/bands.csv"
    assert "Hunter: fits" in execute(site / "bin/hopperband", "fit", bands, **installed)
    holling = ("--config", ROOT / "config/examples/holling.yaml")
    forecast = ("march", "fit", "--field", "30:R_plus, 30:0", "--draws", "20", *holling)
    assert "of marching (" in execute(site / "bin/hopperband", *forecast, **installed)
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
        "hopperband", "locust_model", "pipeline", include_external_packages=True, cache_dir=None
    )
    modules = {module.split(".")[0] for module in graph.modules} - {
        "hopperband",
        "locust_model",
        "pipeline",
    }
    owners = packages_distributions()
    imported = {
        name.lower().replace("_", "-")
        for module in modules - sys.stdlib_module_names
        for name in owners[module]
    }
    # ruamel.yaml may bring its own C parser, and dask imports the other two.
    assert imported - {"ruamel.yaml.clib"} | {"bokeh", "cryptography"} == declared
