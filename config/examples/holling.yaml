# A locust can eat only so fast: Holling's saturating intake in place of the paper's linear one.
# docs/laws.md works this example through.
#   hopperband run --config config/examples/holling.yaml --out holling

model:
  intake: lam * R / (1 + R / K)
  parameters:
    K: {unit: g/m2, example: 40, meaning: food at which feeding is half saturated}

inputs:
  K: [10, 150]
