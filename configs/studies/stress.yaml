# Both methods on observers who each break an assumption of the threshold method.
observers:
  shallow: 200
  steep: 200
  varying_slope: 200
  lapsing: 200
  early_mistakes: 200
  bumps: 200
  idle_parameters: 200
  blind_region: 200
  mostly_invisible: 200
seeds: 10
scoring: {intervals: true}
variants:
  nest:
  threshold: {method: threshold}
