# The rates themselves as inputs, in place of their ratios. The ranges of eta and beta must lie
# below those of alpha and theta, or some bands would have no wave.
#   hopperband run --config config/examples/physical.yaml --out physical

inputs:
  alpha: [0.004, 0.05]  # in place of log10_Delta
  eta: [0.0005, 0.0036]  # in place of eta_over_alpha
  beta: [0.01, 0.1]
  theta: [0.12, 1]  # in place of theta_over_beta
  lam: {distribution: log-uniform, bounds: [1.0e-7, 1.0e-4]}  # in place of log10_lambda
