"""Gather the findings, tables and figures into one page that works offline."""

from pipeline import console
from pipeline.context import Context
from pipeline.report.page import render
from pipeline.store.files import write_text


def run(context: Context) -> None:
    """Write `report.html`."""
    results = context.results
    stored, provenance = context.begin("report")
    page = render(results, stored.finished(), results.figures(stored), provenance)
    write_text(results.report_file, page)
    console.say(f"report: open {results.report_file}")
