"""The Sobol study of the hopper-band model, and the `hopperband` command."""
