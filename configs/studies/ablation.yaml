# What each of the four acquisition terms adds: each left out, and each alone.
observers: [nv2d, dn2d, sin2d, wei4d, hart6]
seeds: 10
variants:
  all four:
  no gradient: {nest: {weights: {gradient: 0}}}
  no proximity: {nest: {weights: {proximity: 0}}}
  no uncertainty: {nest: {weights: {uncertainty: 0}}}
  no lookahead: {nest: {weights: {lookahead: 0}}}
  gradient alone: {nest: {weights: {proximity: 0, uncertainty: 0, lookahead: 0}}}
  proximity alone: {nest: {weights: {gradient: 0, uncertainty: 0, lookahead: 0}}}
  uncertainty alone: {nest: {weights: {gradient: 0, proximity: 0, lookahead: 0}}}
  lookahead alone: {nest: {weights: {gradient: 0, proximity: 0, uncertainty: 0}}}
  sobol: {method: sobol}
