"""Gather the findings, tables and figures into one page that works offline."""

from pipeline import console
from pipeline.config.design import fingerprint
from pipeline.context import Context
from pipeline.errors import InputError
from pipeline.report.page import render
from pipeline.store.files import write_text


def run(context: Context) -> None:
    """Write `report.html` and `metrics.json`."""
    results = context.results
    waves, stages = results.waves(), results.finished_stages()
    try:
        drawn = results.read_json(results.figure_list)
    except (FileNotFoundError, ValueError):
        raise InputError(f"{results.figure_list} is missing or damaged; run `figures`") from None
    if drawn["sources"] != fingerprint(stages):
        raise InputError(f"{results.figures_folder} is older than the tables; run `figures` again")

    write_text(results.report_file, render(results, stages, drawn["figures"]))
    results.write_metrics(waves)
    console.say(f"report: open {results.report_file}")
