# Written by `make dvc.yaml` from the stages' declarations. Don't edit it by hand.
stages:
  sample:
    cmd: python -m pipeline run --config config/study.yaml --overwrite sample
    deps:
      - requirements.txt
      - locust_model/parameters.py
      - locust_model/quantities.py
      - pipeline/config/base.py
      - pipeline/config/design.py
      - pipeline/stages/sample.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - sampling
          - inputs
    outs:
      - results/design.json:
          persist: true
  evaluate:
    cmd: python -m pipeline run --config config/study.yaml --overwrite evaluate
    deps:
      - results/design.json
      - locust_model/core/exponential.py
      - locust_model/core/guess.py
      - locust_model/core/jit.py
      - locust_model/core/landmarks.py
      - locust_model/core/newton.py
      - locust_model/core/panels.py
      - locust_model/core/quadrature.py
      - locust_model/core/rows.py
      - locust_model/core/shape.py
      - locust_model/core/speed.py
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/profile.py
      - locust_model/quantities.py
      - locust_model/source.py
      - locust_model/wave.py
      - pipeline/analysis/sampling.py
      - pipeline/config/base.py
      - pipeline/config/design.py
      - pipeline/stages/evaluate.py
      - pipeline/store/files.py
      - pipeline/store/parts.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    outs:
      - results/waves:
          persist: true
  analyze:
    cmd: python -m pipeline run --config config/study.yaml --overwrite analyze
    deps:
      - results/design.json
      - results/waves
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/quantities.py
      - locust_model/source.py
      - pipeline/analysis/indices.py
      - pipeline/analysis/subsample.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/sensitivity/diagnostics.py
      - pipeline/sensitivity/pawn.py
      - pipeline/sensitivity/sobol.py
      - pipeline/sensitivity/transforms.py
      - pipeline/sensitivity/verdicts.py
      - pipeline/stages/analyze.py
      - pipeline/store/files.py
      - pipeline/store/parts.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - analysis
          - formulas
    outs:
      - results/indices.parquet:
          persist: true
      - results/interactions.parquet:
          persist: true
      - results/convergence.parquet:
          persist: true
      - results/pawn.parquet:
          persist: true
      - results/cloud.parquet:
          persist: true
      - results/indices.csv:
          persist: true
          cache: false
  select:
    cmd: python -m pipeline run --config config/study.yaml --overwrite select
    deps:
      - results/design.json
      - results/waves
      - locust_model/core/exponential.py
      - locust_model/core/guess.py
      - locust_model/core/jit.py
      - locust_model/core/landmarks.py
      - locust_model/core/newton.py
      - locust_model/core/panels.py
      - locust_model/core/quadrature.py
      - locust_model/core/rows.py
      - locust_model/core/shape.py
      - locust_model/core/speed.py
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/profile.py
      - locust_model/quantities.py
      - locust_model/simulation/scales.py
      - locust_model/source.py
      - locust_model/wave.py
      - pipeline/analysis/sampling.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/sensitivity/regional.py
      - pipeline/sensitivity/verdicts.py
      - pipeline/stages/select.py
      - pipeline/store/files.py
      - pipeline/store/parts.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - biology
          - formulas
    outs:
      - results/biological.parquet:
          persist: true
      - results/regional.parquet:
          persist: true
      - results/regional_histograms.parquet:
          persist: true
      - results/representative.parquet:
          persist: true
      - results/representative_profiles.parquet:
          persist: true
  attribute:
    cmd: python -m pipeline run --config config/study.yaml --overwrite attribute
    deps:
      - results/design.json
      - results/waves
      - results/biological.parquet
      - locust_model/core/exponential.py
      - locust_model/core/guess.py
      - locust_model/core/jit.py
      - locust_model/core/landmarks.py
      - locust_model/core/newton.py
      - locust_model/core/panels.py
      - locust_model/core/quadrature.py
      - locust_model/core/rows.py
      - locust_model/core/shape.py
      - locust_model/core/speed.py
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/profile.py
      - locust_model/quantities.py
      - locust_model/source.py
      - locust_model/wave.py
      - pipeline/analysis/attribution.py
      - pipeline/analysis/indices.py
      - pipeline/analysis/sampling.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/sensitivity/diagnostics.py
      - pipeline/sensitivity/effects.py
      - pipeline/sensitivity/elasticity.py
      - pipeline/sensitivity/shapley.py
      - pipeline/sensitivity/sobol.py
      - pipeline/sensitivity/transforms.py
      - pipeline/sensitivity/verdicts.py
      - pipeline/stages/attribute.py
      - pipeline/store/files.py
      - pipeline/store/folder.py
      - pipeline/store/freshness.py
      - pipeline/store/parts.py
      - pipeline/store/results.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - attribute
          - analysis
          - formulas
    outs:
      - results/shapley.parquet:
          persist: true
      - results/membership.parquet:
          persist: true
      - results/effects.parquet:
          persist: true
      - results/elasticities.parquet:
          persist: true
      - results/robustness.parquet:
          persist: true
  spot-check:
    cmd: python -m pipeline run --config config/study.yaml --overwrite spot-check
    deps:
      - results/design.json
      - results/waves
      - results/biological.parquet
      - locust_model/core/exponential.py
      - locust_model/core/guess.py
      - locust_model/core/jit.py
      - locust_model/core/landmarks.py
      - locust_model/core/newton.py
      - locust_model/core/panels.py
      - locust_model/core/quadrature.py
      - locust_model/core/rows.py
      - locust_model/core/shape.py
      - locust_model/core/speed.py
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/profile.py
      - locust_model/quantities.py
      - locust_model/simulation/agents.py
      - locust_model/simulation/lattice.py
      - locust_model/simulation/measure.py
      - locust_model/simulation/run.py
      - locust_model/simulation/scales.py
      - locust_model/simulation/start.py
      - locust_model/simulation/window.py
      - locust_model/source.py
      - locust_model/wave.py
      - pipeline/analysis/checks/choice.py
      - pipeline/analysis/checks/plan.py
      - pipeline/analysis/checks/tolerances.py
      - pipeline/analysis/checks/verdict.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/stages/spot_check.py
      - pipeline/store/files.py
      - pipeline/store/folder.py
      - pipeline/store/freshness.py
      - pipeline/store/parts.py
      - pipeline/store/results.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - spot_check
    outs:
      - results/spot_checks.parquet:
          persist: true
  simulate:
    cmd: python -m pipeline run --config config/study.yaml --overwrite simulate
    deps:
      - requirements.txt
      - locust_model/__init__.py
      - locust_model/core/exponential.py
      - locust_model/core/guess.py
      - locust_model/core/jit.py
      - locust_model/core/landmarks.py
      - locust_model/core/newton.py
      - locust_model/core/panels.py
      - locust_model/core/quadrature.py
      - locust_model/core/rows.py
      - locust_model/core/shape.py
      - locust_model/core/speed.py
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/profile.py
      - locust_model/quantities.py
      - locust_model/simulation/agents.py
      - locust_model/simulation/lattice.py
      - locust_model/simulation/measure.py
      - locust_model/simulation/pde.py
      - locust_model/simulation/run.py
      - locust_model/simulation/scales.py
      - locust_model/simulation/start.py
      - locust_model/simulation/window.py
      - locust_model/source.py
      - locust_model/wave.py
      - pipeline/analysis/experiments.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/stages/simulate.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - simulate
    outs:
      - results/simulations:
          persist: true
  figures:
    cmd: python -m pipeline run --config config/study.yaml --overwrite figures
    deps:
      - results/design.json
      - results/waves
      - results/indices.parquet
      - results/interactions.parquet
      - results/convergence.parquet
      - results/pawn.parquet
      - results/cloud.parquet
      - results/biological.parquet
      - results/regional.parquet
      - results/regional_histograms.parquet
      - results/representative.parquet
      - results/representative_profiles.parquet
      - results/shapley.parquet
      - results/membership.parquet
      - results/effects.parquet
      - results/elasticities.parquet
      - results/robustness.parquet
      - results/spot_checks.parquet
      - results/simulations
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/quantities.py
      - locust_model/source.py
      - pipeline/analysis/checks/tolerances.py
      - pipeline/analysis/subsample.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/figures/attribution.py
      - pipeline/figures/bars.py
      - pipeline/figures/biology.py
      - pipeline/figures/catalogue.py
      - pipeline/figures/checks.py
      - pipeline/figures/clouds.py
      - pipeline/figures/drawing.py
      - pipeline/figures/indices.py
      - pipeline/figures/model.py
      - pipeline/figures/profiles.py
      - pipeline/figures/source.py
      - pipeline/figures/style.py
      - pipeline/figures/theme.py
      - pipeline/sensitivity/elasticity.py
      - pipeline/sensitivity/verdicts.py
      - pipeline/stages/figures.py
      - pipeline/store/files.py
      - pipeline/store/folder.py
      - pipeline/store/freshness.py
      - pipeline/store/guard.py
      - pipeline/store/parts.py
      - pipeline/store/results.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    params:
      - config/study.yaml:
          - figures
    outs:
      - results/figures:
          persist: true
  report:
    cmd: python -m pipeline run --config config/study.yaml --overwrite report
    deps:
      - results/design.json
      - results/figures
      - results/waves
      - results/indices.parquet
      - results/interactions.parquet
      - results/convergence.parquet
      - results/pawn.parquet
      - results/cloud.parquet
      - results/biological.parquet
      - results/regional.parquet
      - results/regional_histograms.parquet
      - results/representative.parquet
      - results/representative_profiles.parquet
      - results/shapley.parquet
      - results/membership.parquet
      - results/effects.parquet
      - results/elasticities.parquet
      - results/robustness.parquet
      - results/spot_checks.parquet
      - results/simulations
      - locust_model/names.py
      - locust_model/parameters.py
      - locust_model/quantities.py
      - locust_model/source.py
      - pipeline/analysis/checks/tolerances.py
      - pipeline/analysis/subsample.py
      - pipeline/config/base.py
      - pipeline/config/cluster.py
      - pipeline/config/design.py
      - pipeline/config/directives.py
      - pipeline/config/formulas.py
      - pipeline/config/outputs.py
      - pipeline/config/study.py
      - pipeline/figures/attribution.py
      - pipeline/figures/bars.py
      - pipeline/figures/biology.py
      - pipeline/figures/catalogue.py
      - pipeline/figures/checks.py
      - pipeline/figures/clouds.py
      - pipeline/figures/indices.py
      - pipeline/figures/model.py
      - pipeline/figures/profiles.py
      - pipeline/figures/source.py
      - pipeline/figures/style.py
      - pipeline/figures/theme.py
      - pipeline/report/base.html
      - pipeline/report/base.py
      - pipeline/report/drivers.py
      - pipeline/report/findings.py
      - pipeline/report/page.html
      - pipeline/report/page.py
      - pipeline/report/summary.py
      - pipeline/report/tables.py
      - pipeline/sensitivity/elasticity.py
      - pipeline/sensitivity/verdicts.py
      - pipeline/stages/report.py
      - pipeline/store/files.py
      - pipeline/store/folder.py
      - pipeline/store/formulas_used.py
      - pipeline/store/freshness.py
      - pipeline/store/parts.py
      - pipeline/store/results.py
      - pipeline/store/waves.py
      - pipeline/values/numbers.py
      - pipeline/values/plausibility.py
      - pipeline/values/units.py
    outs:
      - results/report.html:
          persist: true
    metrics:
      - results/metrics.json:
          persist: true
          cache: false
