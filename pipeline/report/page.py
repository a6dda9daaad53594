"""Fill in the page's template."""

import json
from typing import Any

import pandas as pd

from pipeline.config.design import Design
from pipeline.report import base, drivers, findings, summary, tables
from pipeline.store.files import Provenance, stamp
from pipeline.store.formulas_used import disagreements
from pipeline.store.results import Results


def render(
    results: Results,
    stages: dict[str, Provenance],
    figures: dict[str, Any],
    provenance: Provenance | None = None,
) -> str:
    """Return the page for the stages that have run, with the listed figures embedded."""
    design = results.read_design()
    found: list[findings.Finding] = []
    formulas = {
        k: x for stage in stages.values() for k, x in stage["settings"].get("formulas", {}).items()
    }
    edited = disagreements(stages)
    formulas |= edited
    opening: list[findings.Finding] = []
    shown = {
        "inputs": tables.inputs(design),
        "laws": tables.laws(design.model),
        "quantities": tables.quantities(
            [*design.model.observables, *design.model.both_forms], formulas
        ),
    }
    if design.model.field:
        shown["field"] = tables.field(design.model)
    if "analyze" in stages:
        indices = results.read("indices")
        found += findings.about_indices(indices, results.read("pawn"))
        shown |= {index: tables.indices(indices, index) for index in ("S1", "ST")}
        shown["diagnostics"] = tables.diagnostics(indices)
    if "select" in stages:
        regional = results.read("regional")
        found += findings.about_biology(stages["select"], regional)
        opening += summary.about_realism(stages["select"], regional)
        shown |= _biology_tables(results, design, stages["select"])
        if regional["inside_rows"].any():
            shown["regional"] = tables.regional(regional)
    if "attribute" in stages:
        shapley, membership = results.read("shapley"), results.read("membership")
        elasticities, robustness = (_added(results, x) for x in ("elasticities", "robustness"))
        if stages["select"]["summary"]["rows"]:
            told = drivers.about_shapley(shapley, robustness)
            cautions = [finding for finding in told if finding.is_warning]
            opening[1:1] = summary.about_causes(elasticities) + cautions
            found += [finding for finding in told if not finding.is_warning]
        if elasticities is not None and elasticities["p50"].notna().any():
            shown["elasticities"] = tables.elasticities(elasticities)
        if robustness is not None and robustness["shapley"].notna().any():
            shown["robustness"] = tables.robustness(robustness)
        found += findings.about_membership(membership)
        if not shapley.empty:
            shown["shapley"] = tables.indices(shapley, "shapley")
    if "analyze" in stages:
        opening += summary.about_the_box(indices)
    if "spot-check" in stages:
        checks = results.read("spot_checks")
        found += findings.about_checks(stages["spot-check"], checks)
        if differing := stages["spot-check"]["summary"]["differs"]:
            text = f"In {differing} spot checks, another method contradicts the solver."
            opening.insert(0, findings.Finding(text, True))
        if (settling := _added(results, "settling")) is not None:
            opening += (about := summary.about_settling(settling))[:1]
            found += about[1:]
        shown["checks"] = tables.checks(checks)
    for name, texts in edited.items():
        text = f"This page mixes two meanings of {name}: it is {texts}. Run those stages again."
        opening.insert(0, findings.Finding(text, True))

    settings = {key: value for stage in stages.values() for key, value in stage["settings"].items()}
    settings |= {"formulas": formulas}
    images = {
        name: base.embedded(x.get("image") or results.figures_folder / f"{name}.png")
        for name, x in figures.items()
    }
    return base.fill(
        "report/page.html",
        provenance or {},
        design=design,
        stages=stages,
        findings=found,
        tables=shown,
        figures={
            name: entry
            | {
                "image": images[name],
                "file": [*entry.get("files", [f"figures/{name}.pdf"])][-1],
            }
            for name, entry in figures.items()
        },
        opening=opening,
        provenance=stamp(stages.get("analyze", stages["evaluate"])),
        settings={key: json.dumps(value, ensure_ascii=False) for key, value in settings.items()},
    )


def _added(results: Results, table: str) -> pd.DataFrame | None:
    """Return a table, unless the results are of a release that didn't write it."""
    return results.read(table) if results.path(table).exists() else None


def _biology_tables(results: Results, design: Design, provenance: Provenance) -> dict[str, Any]:
    shown = {"ranges": tables.ranges(provenance)}
    if not (typical := results.read("representative")).empty:
        names = list(dict.fromkeys([*design.inputs, *provenance["settings"]["biology"]["ranges"]]))
        shown["representative"] = tables.representative(typical, names)
    return shown
