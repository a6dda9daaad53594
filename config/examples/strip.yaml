# Does a bare strip hold a band back? Each row is marched across a field with a strip in it, and
# the strip's width is one more input. docs/marches.md explains.
#   hopperband run --config config/examples/strip.yaml --out strip

model:
  parameters:
    strip: {unit: m, example: 30, meaning: width of the bare strip}
  field: [[30, R_plus], [strip, 0], [40, R_plus]]
  # Before the strip, across it and beyond it, wherever its width puts those places.
  stations: [2, 5, 10, 20, 30, 30 + strip / 2, 30 + strip, 32 + strip, 35 + strip, 40 + strip, 50 + strip]

# A march costs a thousand times what a settled wave does, so the design is small.
sampling:
  base_samples: 4096
  second_order: false

# The ranges lie near the biological bands, and the inputs that hardly matter there are fixed.
inputs:
  strip: [0, 100]
  v: [0.02, 0.1]
  beta: [0.01, 0.3]
  log10_Delta: [-2, -0.5]
  log10_lambda: [-6, -4]
  R_plus: 200
  eta_over_alpha: 0.5
  gamma: 0.03
  delta: 0.03

analysis:
  outputs: [log10_arrival_time, log10_peak, log10_W_sigma]
  tolerance: 0.1

attribute:
  outputs: [arrival_time, peak, W_sigma]
  walks: 0  # no Shapley effects: each walk takes some 200 marches
