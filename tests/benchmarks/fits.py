"""`fit`: its speed and accuracy beside emcee's, and whether its intervals hold."""

import emcee
import numpy as np
import pandas as pd

import hopperband
from locust_model import solve_waves
from locust_model.parameters import to_ratios
from pipeline.config.study import Settings
from pipeline.fitting.band import Band
from pipeline.fitting.measurement import Measurement
from pipeline.fitting.verdict import fit_band
from tests.benchmarks.timing import show, timed
from tests.fits import ONE, TWO, worst_error
from tests.waves import BOX, box_rows

BANDS, WALKERS, MOST_STEPS, ACCURACY = 200, 1000, 32_000, 0.04


def sampler():
    """the reference bands on one core, with the worst error in probability; ours over five seeds"""
    fit_band([Measurement("c", 0, 1)], Settings(fit={"particles": 200}))  # load the solver
    for name, band in {"one": ONE, "two": TWO}.items():
        runs = [timed(fit_band, band, Settings(fit={"seed": seed})) for seed in range(1, 6)]
        errors = " ".join(f"{worst_error(name, fitted.draws):.3f}" for _, fitted in runs)
        show(f"band {name}", np.median([seconds for seconds, _ in runs]), errors)

    band = Band(ONE, Settings().inputs, {})

    def log_probability(points):
        inside, found = ((points > 0) & (points < 1)).all(axis=1), np.full(len(points), -np.inf)
        found[inside] = -band(points[inside])[0]
        return found

    chain = emcee.EnsembleSampler(
        WALKERS, band.size, log_probability, vectorize=True, moves=emcee.moves.DEMove(gamma0=0.15)
    )
    chain.random_state = np.random.RandomState(1).get_state()
    state, total, steps, error = np.random.default_rng(1).random((WALKERS, band.size)), 0, 0, 1
    while error > ACCURACY and steps < MOST_STEPS:
        more = max(steps, 500)
        seconds, state = timed(chain.run_mcmc, state, more // 50, thin_by=50)
        total, steps = total + seconds, steps + more
        error = worst_error("one", band.table(chain.get_chain(flat=True, discard=steps // 100)))
        show(f"emcee on band one, {steps:,} steps", total, f"{error:.3f}")


def calibration():
    """bands drawn from the prior, whose c, peak and Wσ are measured to 10%"""
    truth = box_rows(BANDS, seed=7)
    truth = truth.assign(**to_ratios(truth))
    waves, rng = solve_waves(truth), np.random.default_rng(7)
    table = {}
    for name in ("c", "peak", "W_sigma"):
        table[f"{name}_sd"] = 0.1 * waves[name]
        table[name] = rng.normal(waves[name], table[f"{name}_sd"])
    found = hopperband.fit(pd.DataFrame(table).assign(band=list(map(str, range(BANDS)))))
    print(f"  verdicts: {found.bands['verdict'].value_counts().to_dict()}")
    rows = found.summary[found.summary["quantity"].isin(BOX)]
    true = [
        truth[name][int(band)] for band, name in zip(rows["band"], rows["quantity"], strict=True)
    ]
    holds = (rows["p05"] <= true) & (true <= rows["p95"])
    each = holds.groupby(rows["quantity"]).mean()
    print(
        f"  90% intervals hold {holds.mean():.1%}; by input, {each.min():.0%} to {each.max():.0%}"
    )
