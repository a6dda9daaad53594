"""Gather the findings, tables and figures into one page that works offline."""

import io

from pipeline import console
from pipeline.config.study import Figures
from pipeline.report.page import render
from pipeline.stages.context import Context
from pipeline.store.files import write_text
from pipeline.store.results import Results

IMAGE_DPI = 200


def run(context: Context) -> None:
    """Write `report.html`."""
    results = context.results
    stored, provenance = context.begin("report")
    figures = results.figures(stored)
    for name, entry in figures.items():
        if not any(path.endswith(".png") for path in entry.get("files", [".png"])):
            entry["image"] = _drawn_again(name, results)
    page = render(results, stored.finished(), figures, provenance)
    write_text(results.report_file, page)
    console.say(f"report: open {results.report_file}")


def _drawn_again(name: str, results: Results) -> io.BytesIO:
    """Return a picture of a figure that was saved only in other formats."""
    from pipeline.figures import catalogue, source, theme  # Matplotlib is slow to import

    settings = Figures.model_validate(results.read_json(results.figure_list)["settings"]["figures"])
    return io.BytesIO(theme.png(catalogue.draw(name, source.Source(results, settings)), IMAGE_DPI))
