"""From a measured band to the parameters that could make it.

A `band` is measurements and a prior, `sampler` draws its posterior, and `conflict` explains why
there is none. `verdict` joins those into one task. `summary` and `planning` read the draws.
"""
