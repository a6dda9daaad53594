# A worked example of a study of your own: a smaller box, around the biological sets.
# Only about a sixth of its rows are biological, so its Sobol indices are not those of the set.
# For what matters within the set, see shapley.parquet, which the `attribute` stage writes.
#   hopperband run --config config/examples/biological.yaml --out biological
# Whatever isn't named here keeps its default.

sampling:
  base_samples: 32768
  second_order: false  # no S2, and about half the rows
  groups:  # one index each, for how a rate responds to food; β and Δ set the rates' sizes
    start response: [eta_over_alpha, gamma]
    stop response: [theta_over_beta, delta]

inputs:
  # The 5% to 95% ranges of the default study's regional.parquet, rounded.
  log10_lambda: [-5.60, -4.05]
  log10_Delta: [-2.16, -0.89]
  # The other kinds of input, for illustration.
  R_plus: 200
  N: {distribution: log-uniform, bounds: [5000, 30000]}
  v: {distribution: truncated-normal, bounds: [0.003, 0.1], mean: 0.045, sd: 0.015}
  beta: {distribution: triangular, bounds: [0.01, 1], mode: 0.368}

analysis:
  outputs: [c, log10_log_depletion, log10_peak, W, log10_W_sigma, rank_skewness]
