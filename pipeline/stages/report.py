"""Gather the findings, tables and figures into one page that works offline."""

from pipeline import console
from pipeline.context import Context
from pipeline.report.page import render
from pipeline.store.files import write_text


def run(context: Context) -> None:
    """Write `report.html` and `metrics.json`."""
    results = context.results
    waves = results.waves()
    write_text(results.report_file, render(results, results.finished_stages(), results.figures()))
    results.write_metrics(waves)
    console.say(f"report: open {results.report_file}")
