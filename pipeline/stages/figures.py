"""Draw every figure whose tables are there, unless it is already drawn from them."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from locust_model.model import Model
from pipeline import console
from pipeline.cluster.sharing import Shared
from pipeline.config.design import fingerprint
from pipeline.config.study import Figures
from pipeline.figures.catalogue import CATALOGUE, check_settings, render
from pipeline.figures.saving import SIGNED
from pipeline.figures.source import Source
from pipeline.stages.context import Context
from pipeline.store import files
from pipeline.store.declarations import FIGURE_LIST, STAGES
from pipeline.store.files import Provenance
from pipeline.store.freshness import Freshness
from pipeline.store.guard import check_files_are_ours, is_ours

Listing = dict[str, dict[str, Any]]

#: A process is worth its start for this many figures, and more than so many never are.
FIGURES_PER_PROCESS, MAX_PROCESSES = 3, 4


def check_first(context: Context) -> None:
    """Refuse what can't be drawn or written, before any stage has run."""
    settings = context.settings.figures
    check_settings(settings)
    paths = (path for name in settings.only or CATALOGUE for path in _paths(name, settings))
    check_files_are_ours(context.results.root / path for path in paths)
    if _processes(len(settings.only or CATALOGUE)) > 1:
        context.workers.expect_processes()


def run(context: Context) -> None:
    """Write `figures/`, with `figures.json` to list what was drawn, and from which tables."""
    root, settings, model = context.results.root, context.settings.figures, context.settings.model
    stored, provenance = context.begin("figures")
    before: Listing = (stored.record(FIGURE_LIST) or {}).get("figures", {})
    asked, listed = settings.only or list(CATALOGUE), _still_true(before, stored, provenance, model)
    look = settings.model_dump(exclude={"only"})
    recipe = fingerprint([look, provenance["code"], files.library_versions()])
    wanted = [
        name
        for name in _drawable(asked, stored)
        if listed.get(name, {}).get("recipe") != recipe
        or not set(_paths(name, settings)) <= set(listed[name]["files"])
    ]

    context.results.begin("figures")  # the list would vouch for a half-finished folder
    for name, caption in _draw_all(context, wanted):
        written = context.results.digests(*_paths(name, settings))
        listed[name] = {
            "section": CATALOGUE[name].section,
            "caption": caption,
            "tables": _tables(name, provenance, model),
            "recipe": recipe,
            "files": listed.get(name, {}).get("files", {}) | written,
        }

    for name in (name for name in settings.only if name in wanted and name not in listed):
        console.warn(f"figures: this study has nothing to show in {name}, so it isn't drawn")

    for name in CATALOGUE:
        ours = {*before.get(name, {}).get("files", ()), *_paths(name, settings)}
        outdated = set(ours) - set(listed.get(name, {}).get("files", ()))
        if name in asked:
            for path in outdated:
                if (root / path).exists() and is_ours(root / path):
                    (root / path).unlink()
        elif name in before and name not in listed:
            console.warn(f"figures: {name} is kept, but is older than the tables")
    figures = {name: listed[name] for name in CATALOGUE if name in listed}
    files.write_json(root / FIGURE_LIST, files.stamp(provenance | {"figures": figures}))


def _draw_all(context: Context, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Write the named figures, and yield each that had anything to show, with its caption."""
    source = Shared(partial(Source, context.results, context.settings.figures))
    # Matplotlib's settings belong to the process, so threads can't draw side by side.
    pool = context.workers.local_processes(_processes(len(names)))
    drawn = pool.map(_draw, [(name, source) for name in names], "figures")
    return ((names[index], caption) for index, caption in drawn if caption)


def _draw(name: str, source: Shared[Source]) -> str:
    return render(name, source.get())


def _processes(figures: int) -> int:
    return min(figures // FIGURES_PER_PROCESS, MAX_PROCESSES)


def _paths(name: str, settings: Figures | None = None) -> list[str]:
    return [f"figures/{name}.{suffix}" for suffix in (settings.formats if settings else SIGNED)]


def _drawable(names: Sequence[str], stored: Freshness) -> list[str]:
    """Name the figures whose stages have usable results, and say which are left out."""
    finished = stored.finished()
    for stage in dict.fromkeys(CATALOGUE[name].stage for name in names):
        if stage in finished:
            continue
        if stored.has_run(stage) and (fault := stored.fault(stage)):
            console.warn(
                f"figures: leaving out those of `{stage}`; run it again, as {fault.reason}"
            )
        else:
            console.say(f"figures: leaving out those of `{stage}`, which hasn't run")
    drawable = []
    for name in (name for name in names if CATALOGUE[name].stage in finished):
        entry = CATALOGUE[name]
        if all(map(stored.is_usable, entry.needs)):
            drawable.append(name)
        else:
            console.say(f"figures: leaving out {name}; run `{entry.stage}` again for its table")
    return drawable


def _tables(name: str, provenance: Provenance, model: Model) -> str:
    """Return a hash of the tables that one figure may read."""
    stage = STAGES[CATALOGUE[name].stage]
    # Added tables count only where they are drawn, so an earlier release's hashes still hold.
    written = (path for path in stage.writes if path not in stage.added)
    has = provenance["made_from"]
    also = (path for path in CATALOGUE[name].also if path in has or path not in stage.added)
    paths = (*stage.reads, *written, *CATALOGUE[name].needs, *also)
    digests = [has.get(path) for path in paths]
    # Under another model, the paper's simulations must leave the list.
    return fingerprint(digests if model.is_papers else [*digests, model.digest])


def _still_true(
    before: Listing, stored: Freshness, provenance: Provenance, model: Model
) -> Listing:
    """Return the listed figures that show the present tables, with their untouched files."""
    root, kept = stored.results.root, Listing()
    for name, entry in before.items():
        if name not in CATALOGUE:
            continue
        now = stored.results.digests(*(x for x in _paths(name) if (root / x).is_file()))
        if "tables" not in entry and stored.is_usable(FIGURE_LIST):  # an older list says less
            entry |= {"tables": _tables(name, provenance, model), "files": now}
        if entry.get("tables") == _tables(name, provenance, model):
            untouched = {path: x for path, x in now.items() if entry["files"].get(path) == x}
            kept |= {name: entry | {"files": untouched}} if untouched else {}
    return kept
