"""Direct simulation of the band on a lattice with Δx = vΔt.

`agents` and `pde` are the two models. They share the ground (`lattice`), the loop that
runs and observes them (`run`) and the statistics (`measure`).
"""
