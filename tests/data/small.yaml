sampling:
  base_samples: 256
biology:
  required: [c, R_minus, peak, skewness]
attribute:
  walks: 500
spot_check:
  biological_rows: 1
  spread_rows: 2
  budget: 4.0e+7
simulate:
  shape_log10_lambda: [-6, -5]
  shape_duration: 5000
  profile_log10_lambda: [-6]
  profile_duration: 5000
figures:
  points: 2000
  dpi: 60
