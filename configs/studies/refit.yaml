# Is it the model or the choice of trials that matters? Each is fitted to the other's trials.
# It needs AEPsych: see docs/simulate.md.
observers: [nv2d, dn2d, sin2d, wei4d, hart6]
seeds: 10
variants:
  nest:
  aepsych: {method: aepsych}
  nest on aepsych's trials: {method: nest, trials_from: aepsych}
  aepsych on nest's trials: {method: aepsych, trials_from: nest}
  nest on sobol trials: {method: sobol}
