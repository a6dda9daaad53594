"""Every figure: its file name, the stage whose tables it draws, and its caption."""

from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

from pipeline.figures import biology, checks, clouds, indices, model, profiles, style
from pipeline.figures.source import Source

FORMATS = ("png", "pdf")


class Entry(NamedTuple):
    """One figure."""

    stage: str
    draw: Callable[[Source], Figure | None]
    """Returns None if this study has nothing to show in it."""
    caption: str


CATALOGUE = {
    "fig09_sobol_indices": Entry(
        "analyze", indices.paper_outputs, "Sobol indices of the outputs in the paper's Fig 9."
    ),
    "sobol_indices_log": Entry(
        "analyze", indices.log_outputs, "Sobol indices of the logarithmic outputs."
    ),
    "sobol_indices_other": Entry(
        "analyze", indices.other_outputs, "Sobol indices of the remaining outputs."
    ),
    "sobol_interactions": Entry(
        "analyze", indices.interactions, "What each pair explains beyond its two members alone."
    ),
    "convergence": Entry(
        "analyze", indices.convergence, "Total indices on growing prefixes of the design."
    ),
    "pawn": Entry(
        "analyze",
        indices.second_opinion,
        "PAWN, which needs no variance, beside the total indices. Compare the orders, not the values.",
    ),
    "fig10_food_and_speed": Entry(
        "evaluate",
        clouds.food_and_speed,
        "Food left behind (A) and band speed (B) against the foraging rate (the paper's Fig 10).",
    ),
    "fig11_skewness": Entry(
        "evaluate", clouds.skewness, "Skewness against the foraging rate (the paper's Fig 11)."
    ),
    "biological_inputs": Entry(
        "select", biology.marginals, "Each input inside the biological set and outside it."
    ),
    "biological_pairs": Entry(
        "select",
        biology.pairs,
        "The independent biological rows, over the inputs that are most constrained.",
    ),
    "biological_profiles": Entry(
        "select",
        biology.representative_profiles,
        "Density (A) and food (B) of the representative sets.",
    ),
    "spot_checks": Entry("spot-check", checks.parity, "The agent-based model against the solver."),
    "fig02_switching_rates": Entry(
        "simulate",
        model.switching_rates,
        "The switching rates, with the parameters of the paper's Fig 2.",
    ),
    "fig03_speed_and_paths": Entry(
        "simulate",
        model.speed_and_paths,
        "The speed of the agents' centre (A) and five locusts' paths (B) (the paper's Fig 3).",
    ),
    "fig04_agent_profile": Entry(
        "simulate",
        profiles.agent_profile,
        "The agents at one moment (A) and averaged over time (B) (the paper's Fig 4).",
    ),
    "fig05_spreading": Entry(
        "simulate",
        model.spreading,
        "A band holds together only if its rates depend on food (the paper's Fig 5).",
    ),
    "fig06_level_curves": Entry(
        "simulate",
        model.level_curves,
        "Speed against the number of locusts (A) and the food left (B) (the paper's Fig 6).",
    ),
    "fig07_shapes": Entry(
        "simulate", model.shapes, "The band's shape against the foraging rate (the paper's Fig 7)."
    ),
    "fig08_profiles": Entry(
        "simulate", profiles.profile_pairs, "Final profiles of both models (the paper's Fig 8)."
    ),
    "figS2_phase_plane": Entry(
        "simulate",
        model.phase_plane,
        "The wave in the phase plane (the paper's S2 Appendix), for the example with log₁₀ λ = −6.3.",
    ),
}


def render(name: str, source: Source) -> bool:
    """Write one figure in each format, and return whether there was anything to draw."""
    with style.applied():
        figure = CATALOGUE[name].draw(source)
        if figure:
            paths = (source.results.figures_folder / f"{name}.{suffix}" for suffix in FORMATS)
            style.save(figure, *paths, dpi=source.settings.dpi)
    return figure is not None
