"""Spot checks of solved waves by the agent-based model: a `plan`, a `choice` and a `verdict`."""
