"""Fix the design. Its rows aren't drawn here: each worker draws its own."""

from pipeline import console
from pipeline.config.design import Design
from pipeline.context import Context


def run(context: Context) -> None:
    """Write `design.json`."""
    _, provenance = context.begin("sample")
    design: Design = context.settings.design
    context.results.write_design(design, provenance)
    console.say(
        f"sample: {design.sampling.base_samples:,} base samples × {design.block} = "
        f"{design.rows:,} rows"
    )
