"""A paragraph on how a study was made, for a paper's methods. It names only what was run."""

from collections.abc import Iterator
from typing import Any

from locust_model.field import SPREAD, Amount
from locust_model.laws import UNITS
from locust_model.model import Model
from pipeline.config.design import Design, Distribution
from pipeline.config.outputs import output_of, symbol
from pipeline.store.files import Provenance
from pipeline.store.results import Results
from pipeline.values import glossary
from pipeline.values.wording import listed, number, span, with_unit

#: Each is listed if the paragraph cites it.
REFERENCES = {
    "Bernoff et al. (2020)": "PLOS Computational Biology, doi:10.1371/journal.pcbi.1007820",
    "Herman and Usher (2017)": "Journal of Open Source Software, doi:10.21105/joss.00097",
    "Iwanaga et al. (2022)": "Socio-Environmental Systems Modelling, doi:10.18174/sesmo.18155",
    "Marino et al. (2008)": "Journal of Theoretical Biology",
    "Owen (2014)": "SIAM/ASA Journal on Uncertainty Quantification",
    "Pianosi and Wagener (2018)": (
        "Environmental Modelling & Software, doi:10.1016/j.envsoft.2018.07.019"
    ),
    "Saltelli (2002)": "Computer Physics Communications, doi:10.1016/S0010-4655(02)00280-1",
    "Saltelli et al. (2010)": "Computer Physics Communications, doi:10.1016/j.cpc.2009.09.018",
    "Song et al. (2016)": "SIAM/ASA Journal on Uncertainty Quantification",
}
#: A field with more stretches is only counted.
LISTED_STRETCHES = 8
LIBRARIES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "numba": "Numba"}


def text(results: Results, stages: dict[str, Provenance]) -> str:
    """Return the paragraph, and then the works that it cites."""
    prose = paragraph(results, stages)
    cited = [f"{work}. {where}." for work, where in REFERENCES.items() if work in prose]
    return "\n".join([prose, "", *cited, ""])


def paragraph(results: Results, stages: dict[str, Provenance]) -> str:
    """Return the paragraph alone."""
    design = results.read_design()
    sentences = [*_model(design.model), *_design(design)]
    if made := stages.get("analyze"):
        sentences += _indices(made["settings"], design, has_prcc=results.path("prcc").exists())
    if made := stages.get("select"):
        sentences += _selection(made)
    if made := stages.get("attribute"):
        sentences += _attribution(made["settings"], results)
    if made := stages.get("spot-check"):
        counts = made["summary"]
        other = "on a finer mesh" if design.model.field else "with the agent-based model"
        sentences.append(
            f"Of {counts['rows']} bands that we checked {other}, {counts['agrees']} agreed."
        )
    stamped = next((x for x in stages.values() if "versions" in x), None)
    versions = (stamped or results.read_json(results.design_file))["versions"]
    libraries = listed(f"{name} {versions[key]}" for key, name in LIBRARIES.items())
    sentences.append(
        f"We used hopperband {versions['hopperband']}, with {libraries}, and SALib "
        f"{versions['SALib']} by Herman and Usher (2017) and Iwanaga et al. (2022)."
    )
    return " ".join(sentences)


def _model(model: Model) -> Iterator[str]:
    words = {
        "start": "rate of starting",
        "stop": "rate of stopping",
        "intake": "intake of a locust",
    }
    own = [
        f"the {words[name]} ({UNITS[name]}) was {model.texts[name]}"
        for name in words
        if getattr(model, name) is not None
    ]
    crowd = " and rho the density of locusts" * model.uses_density
    changed = f", except that {listed(own)}, where R is the food{crowd}" if own else ""
    yield f"We studied the locust hopper-band model of Bernoff et al. (2020){changed}."
    if not model.field:
        yield "For each set of parameters we solved the settled travelling wave."
        return
    yield (
        f"Each band entered a field with a spread of {_amount(model.spread or SPREAD, 'm')}, and "
        f"was observed at its far end. The field was {field_in_words(model)}."
    )


def field_in_words(model: Model) -> str:
    """Describe the stretches of a model's field, in order."""
    if len(model.field) > LISTED_STRETCHES:
        return f"a row of {len(model.field):,} stretches"
    return ", then ".join(
        _amount(length, "m")
        + (f" with {_amount(food, 'g/m²')} of food" if food else " of bare ground")
        for length, food in model.field
    )


def _amount(amount: Amount, unit: str) -> str:
    if isinstance(amount, str):
        return f"{symbol(amount)} ({unit})" if amount.isidentifier() else f"({amount}) {unit}"
    return with_unit(number(amount, "g"), unit)


def _design(design: Design) -> Iterator[str]:
    varied = listed(_varied(name, x) for name, x in design.varied.items())
    yield f"The inputs were independent, and uniform unless stated: {varied}."
    if fixed := [
        f"{symbol(name)} at {_with_unit(number(x, 'g'), name)}"
        for name, x in design.inputs.items()
        if name not in design.varied
    ]:
        yield f"We fixed {listed(fixed)}."
    for group in (name for name in design.factors if name not in design.varied):
        members = listed(symbol(name) for name, x in design.factor_of.items() if x == group)
        yield f"We treated {members} as one factor, “{group}”."
    yield (
        f"We drew {design.sampling.base_samples:,} base samples from a scrambled Sobol sequence "
        f"(seed {design.sampling.seed}), which gave {design.rows:,} runs in the design of "
        "Saltelli (2002)."
    )


def _varied(name: str, x: Distribution) -> str:
    text = f"{symbol(name)} from {_with_unit(span(*x.bounds, 'g'), name)}"
    return f"{text} ({aside})" if (aside := x.shape(lambda y: number(y, "g"))) else text


def _with_unit(text: str, name: str) -> str:
    quantity = glossary.quantities().get(name)
    return with_unit(text, quantity.unit if quantity else "")


def _indices(settings: dict[str, Any], design: Design, *, has_prcc: bool) -> Iterator[str]:
    analysis = settings["analysis"]
    orders = "first-order, second-order" if design.sampling.second_order else "first-order"
    yield (
        f"We computed {orders} and total Sobol indices with the estimators of Saltelli et al. "
        f"(2010), and 95% confidence intervals from {analysis['resamples']} bootstrap resamples. "
        "An index counted as converged if its interval and its drift with the sample's size were "
        f"within {analysis['tolerance']:g}, and no few runs dominated the variance."
    )
    for output in (x for x in map(output_of, analysis["outputs"]) if x.transform == "cap"):
        cap = _with_unit(number(analysis["caps"][output.observable], "g"), output.observable)
        yield f"Where {symbol(output.observable)} is capped, the cap is {cap}."
    yield from (f"We defined {name} as {x}." for name, x in settings.get("formulas", {}).items())
    prcc = ", and partial rank correlations as in Marino et al. (2008)" * has_prcc
    yield f"From independent runs we computed the PAWN indices of Pianosi and Wagener (2018){prcc}."


def _selection(made: Provenance) -> Iterator[str]:
    biology, summary = made["settings"]["biology"], made["summary"]
    if ranges := [
        f"{symbol(name)} from {_with_unit(span(low, high, 'g'), name)}"
        for name, (low, high) in biology["ranges"].items()
        if name in biology["required"]
    ]:
        yield (
            f"We called a band biological if it had {listed(ranges)}, as {summary['rows']:,} runs "
            f"({summary['share']:.1%}) did."
        )


def _attribution(settings: dict[str, Any], results: Results) -> Iterator[str]:
    if results.path("elasticities").exists() and results.read("elasticities")["p50"].notna().any():
        yield "In biological bands we computed elasticities by central differences."
    if results.read("shapley")["shapley"].notna().any():
        yield (
            "The inputs of those bands are dependent, so we shared out their variance by the "
            "Shapley effects of Owen (2014) and Song et al. (2016), from "
            f"{settings['attribute']['walks']:,} random permutations."
        )
