# NEST against QUEST+, on the functions that have a parametric form. It needs `questplus`.
observers: [wei1d, wei2d, wei3d, wei4d, sin2d, max2d]
seeds: 10
variants:
  nest:
  questplus: {method: questplus}
