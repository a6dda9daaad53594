# Outputs aren't copied into DVC's cache: computing them again takes about as long.
# Each stage depends on the code that decides its results, and none on config/cluster.yaml.

vars:
  - run: hopperband run --config config/study.yaml --overwrite

stages:
  sample:
    cmd: ${run} sample
    deps:
      - pipeline/config/design.py
      - pipeline/stages/sample.py
      - requirements.txt
    params:
      - config/study.yaml: [sampling, inputs]
    outs:
      - results/design.json: {cache: false}

  evaluate:
    cmd: ${run} evaluate
    deps:
      - results/design.json
      - locust_model/core
      - locust_model/parameters.py
      - locust_model/quantities.py
      - locust_model/wave.py
      - pipeline/sampling.py
      - pipeline/stages/evaluate.py
      - pipeline/store/parts.py
    outs:
      # The store knows which of the parts that persist are still good.
      - results/waves: {cache: false, persist: true}

  analyze:
    cmd: ${run} analyze
    deps:
      - results/design.json
      - results/waves
      - pipeline/config/outputs.py
      - pipeline/sensitivity/diagnostics.py
      - pipeline/sensitivity/sobol.py
      - pipeline/sensitivity/transforms.py
      - pipeline/stages/analyze.py
    params:
      - config/study.yaml: [analysis]
    outs:
      - results/indices.parquet: {cache: false}
      - results/indices.csv: {cache: false}
      - results/interactions.parquet: {cache: false}
      - results/convergence.parquet: {cache: false}
      - results/pawn.parquet: {cache: false}

  select:
    cmd: ${run} select
    deps:
      - results/design.json
      - results/waves
      - locust_model/profile.py
      - pipeline/config/study.py
      - pipeline/sensitivity/regional.py
      - pipeline/stages/select.py
    params:
      - config/study.yaml: [biology]
    outs:
      - results/biological.parquet: {cache: false}
      - results/regional.parquet: {cache: false}
      - results/regional_histograms.parquet: {cache: false}
      - results/representative.parquet: {cache: false}
      - results/representative_profiles.parquet: {cache: false}

  spot-check:
    cmd: ${run} spot-check
    deps:
      - results/design.json
      - results/waves
      - results/biological.parquet
      - locust_model/simulation
      - pipeline/checks
      - pipeline/stages/spot_check.py
    params:
      - config/study.yaml: [spot_check]
    outs:
      - results/spot_checks.parquet: {cache: false}

  simulate:
    cmd: ${run} simulate
    deps:
      - locust_model
      - pipeline/experiments.py
      - pipeline/stages/simulate.py
      - requirements.txt
    params:
      - config/study.yaml: [simulate]
    outs:
      - results/simulations: {cache: false, persist: true}

  figures:
    cmd: ${run} figures
    deps:
      - results/design.json
      - results/waves
      - results/indices.parquet
      - results/interactions.parquet
      - results/convergence.parquet
      - results/pawn.parquet
      - results/biological.parquet
      - results/regional.parquet
      - results/regional_histograms.parquet
      - results/representative_profiles.parquet
      - results/spot_checks.parquet
      - results/simulations
      - pipeline/checks/tolerances.py
      - pipeline/config/outputs.py
      - pipeline/figures
      - pipeline/sensitivity/doubts.py
      - pipeline/stages/figures.py
    params:
      - config/study.yaml: [figures]
    outs:
      # Persisting keeps any figures of your own that are in the folder.
      - results/figures: {cache: false, persist: true}

  report:
    cmd: ${run} report
    deps:
      - results/design.json
      - results/indices.parquet
      - results/pawn.parquet
      - results/biological.parquet
      - results/regional.parquet
      - results/representative.parquet
      - results/spot_checks.parquet
      - results/figures
      - pipeline/report
      - pipeline/sensitivity/doubts.py
      - pipeline/stages/report.py
    outs:
      - results/report.html: {cache: false}
    metrics:
      - results/metrics.json: {cache: false}
