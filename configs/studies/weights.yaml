# The default acquisition weights, against those that the paper found best for each function.
observers: [nv2d, dn2d, sin2d, wei4d, hart6]
seeds: 10
variants:
  default:
  for nv2d: {nest: {weights: {gradient: 4.6, proximity: 2.6, uncertainty: 1.4, lookahead: 3.6}}}
  for dn2d: {nest: {weights: {gradient: 8.6, proximity: 16, uncertainty: 8, lookahead: 7.6}}}
  for sin2d: {nest: {weights: {gradient: 2.8, proximity: 8, uncertainty: 3.4, lookahead: 6}}}
  for wei4d: {nest: {weights: {gradient: 3.6, proximity: 15.4, uncertainty: 6.6, lookahead: 0.6}}}
  for hart6: {nest: {weights: {gradient: 0.4, proximity: 6, uncertainty: 7, lookahead: 7.2}}}
