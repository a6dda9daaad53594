# The simulations behind Figs 7 and 8 at the sizes of Bernoff et al. (2020):
#   hopperband run simulate figures --config config/examples/paper-sizes.yaml --out paper-sizes

simulate:
  pde_dt: 1
  shape_log10_lambda: [
    -8, -7.9, -7.8, -7.7, -7.6, -7.5, -7.4, -7.3, -7.2, -7.1, -7, -6.9, -6.8, -6.7,
    -6.6, -6.5, -6.4, -6.3, -6.2, -6.1, -6, -5.9, -5.8, -5.7, -5.6, -5.5, -5.4, -5.3,
    -5.2, -5.1, -5, -4.9, -4.8, -4.7, -4.6, -4.5, -4.4, -4.3, -4.2, -4.1, -4]
  shape_duration: 200000
  profile_duration: 1000000
