"""The agent-based model in plain NumPy, rule by rule: the compiled one's check and baseline."""

import numpy as np


def simulate_plainly(p, steps, dt, start, seed):
    """Return each locust's final position and state, and the food at each site."""
    rng = np.random.default_rng(seed)
    count, dx = round(p.N), p.v * dt
    site = np.round(((np.arange(count) + 0.5) / count - 0.5) * start / dx).astype(int)
    origin = site.min()
    site -= origin
    food = np.full(site.max() + steps + 1, p.R_plus)
    moving = rng.random(count) < p.k_sm(p.R_plus) / (p.k_sm(p.R_plus) + p.k_ms(p.R_plus))
    for _ in range(steps):
        rear = site.min()
        ground, here = food[rear : site.max() + 1], site - rear
        rate = np.where(moving, p.k_ms(ground)[here], p.k_sm(ground)[here])
        moving ^= rng.random(count) < rate * dt
        site += moving
        ground *= np.exp(-p.lam * np.bincount(here[~moving], minlength=len(ground)) * dt / dx)
    return (site + origin) * dx, moving, food
