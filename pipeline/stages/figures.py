"""Draw every figure whose tables are there, unless it is already drawn from them."""

from typing import Any

from pipeline import console
from pipeline.config.design import fingerprint
from pipeline.context import Context
from pipeline.declarations import FIGURE_LIST, STAGES
from pipeline.figures.catalogue import CATALOGUE, FORMATS
from pipeline.figures.drawing import draw_all
from pipeline.figures.source import Source
from pipeline.store import files
from pipeline.store.files import Provenance
from pipeline.store.freshness import Freshness
from pipeline.store.guard import check_files_are_ours
from pipeline.store.results import Results


def run(context: Context) -> None:
    """Write `figures/`, with `figures.json` to list what was drawn, and from which tables."""
    results = context.results
    stored, provenance = context.begin("figures")
    paths = {name: [f"figures/{name}.{suffix}" for suffix in FORMATS] for name in CATALOGUE}
    check_files_are_ours(results.root / path for each in paths.values() for path in each)
    recipes = {name: _recipe(name, provenance) for name in _drawable(stored)}

    listed = (stored.record(FIGURE_LIST) or {}).get("figures", {})
    drawn = {
        name: listed[name] for name in recipes if _holds(listed.get(name), recipes[name], results)
    }
    wanted = [name for name in recipes if name not in drawn]
    source = Source(results, context.settings.figures)
    results.begin("figures")  # the list would vouch for a half-finished folder
    for name in draw_all(wanted, source, context.local_processes):
        drawn[name] = {
            "section": CATALOGUE[name].section,
            "caption": CATALOGUE[name].caption,
            "recipe": recipes[name],
            "files": {path: files.digest(results.root / path) for path in paths[name]},
        }

    for name in paths.keys() - drawn.keys():
        for path in paths[name]:
            (results.root / path).unlink(missing_ok=True)  # left from other tables
    figures = {name: drawn[name] for name in CATALOGUE if name in drawn}
    files.write_json(results.figure_list, files.stamp(provenance | {"figures": figures}))


def _drawable(stored: Freshness) -> list[str]:
    """Name the figures whose stages have usable results, and say which are left out."""
    finished = stored.finished()
    for stage in dict.fromkeys(entry.stage for entry in CATALOGUE.values()):
        if stage in finished:
            continue
        if stored.has_run(stage) and (fault := stored.fault(stage)):
            console.warn(
                f"figures: leaving out those of `{stage}`; run it again, as {fault.reason}"
            )
        else:
            console.say(f"figures: leaving out those of `{stage}`, which hasn't run")
    return [name for name, entry in CATALOGUE.items() if entry.stage in finished]


def _recipe(name: str, provenance: Provenance) -> str:
    """Return a hash of all that decides one figure."""
    stage = STAGES[CATALOGUE[name].stage]
    tables = [
        provenance["made_from"].get(path)
        for path in (*stage.reads, *stage.writes, *CATALOGUE[name].also)
    ]
    return fingerprint(
        [tables, provenance["settings"], provenance["code"], files.library_versions()]
    )


def _holds(entry: dict[str, Any] | None, recipe: str, results: Results) -> bool:
    """Return whether a listed figure was drawn by this recipe, and its files are untouched."""
    if not entry or entry.get("recipe") != recipe:
        return False
    on_disk = {results.root / path: digest for path, digest in entry["files"].items()}
    return all(path.exists() and files.digest(path) == digest for path, digest in on_disk.items())
