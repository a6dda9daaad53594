"""Fix the design. Its rows aren't drawn here: each worker draws its own."""

from pipeline import console
from pipeline.config.design import Design, ends_of
from pipeline.stages.context import Context
from pipeline.values.plausibility import far_range


def run(context: Context) -> None:
    """Write `design.json`."""
    _, provenance = context.begin("sample")
    design: Design = context.settings.design
    for name, x in design.inputs.items():
        if notice := far_range(name, *ends_of(x)):
            console.warn(f"inputs.{notice}")
    context.results.write_design(design, provenance)
    console.say(
        f"sample: {design.sampling.base_samples:,} base samples × {design.block} = "
        f"{design.rows:,} rows"
    )
