"""Why simulated bands come out narrow when ln(R⁺/R⁻) is large."""

from dataclasses import asdict, replace

from locust_model import Parameters, simulate_agents, simulate_pde, solve_wave
from locust_model.simulation.scales import wave_scales

#: Model, crossing times, multiple of N (with Nλ held), and time step.
TRIALS = [
    *((simulate_pde, crossings, 1, 4) for crossings in (40, 160, 640)),
    *((simulate_agents, 40, crowd, 2) for crowd in (1, 4)),
    *((simulate_agents, 400, crowd, 2) for crowd in (0.25, 1, 4)),
    *((simulate_agents, 400, 1, dt) for dt in (0.25, 8)),
    (simulate_agents, 400, 8, 0.5),
]


def narrowing():
    """the example with λ = 1e-4, from a block half as wide as the wave"""
    hungry = replace(Parameters.example(), lam=1e-4)
    wave = solve_wave(hungry)
    scales = wave_scales(vars(wave) | asdict(hungry))
    ratio = scales.mixing_time / scales.crossing_time
    print(f"  L = {wave.log_depletion:.0f}; a mixing time is {ratio:.0f} crossing times")
    for simulate, crossings, crowd, dt in TRIALS:
        crowded = replace(hungry, N=crowd * hungry.N, lam=hungry.lam / crowd)
        run = simulate(
            crowded, crossings * scales.crossing_time, dt=dt, start=3**0.5 * wave.W_sigma
        )
        print(
            f"  {simulate.__name__:<16}{crossings:4} crossings  N × {crowd:<5}dt {dt:<5}"
            f"Wσ {run.W_sigma / wave.W_sigma - 1:+6.1%} "
            f"± {run.errors['W_sigma'] / wave.W_sigma:.1%}  Σ {run.skewness - wave.skewness:+.2f}"
        )
