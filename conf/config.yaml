defaults:
  - _self_
  - backend: joblib
  - scale: default

out: null                       # The output folder; by default outputs/<experiment>.
n_jobs: -1                      # Worker processes; -1 is one for each core.
time_limit: ${scale.time_limit} # Seconds for one run or one optimum; null for no limit.
force: false                    # Run everything again, stored or not.
retry: false                    # Run the stored failures again.
fail_fast: false                # Stop at the first failed run.
optimum: true                   # Bracket each instance's optimum; without it there are no ratios.
dry_run: false                  # Count the runs and stop.
report: true                    # Draw the figures and write report.html.

# What every experiment starts from.
axes:
  n: 8
  dim: 2
  epsilon: 0.5
  norm: 2
  seed: 0
