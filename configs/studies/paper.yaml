# Every test function of the NEST paper, as detection and as discrimination.
# The paper has 100 runs of each. This takes hours even with 10; --observer picks a part of it.
observers: [wei1d, wei2d, wei3d, wei4d, sin2d, max2d, dn2d, nv2d, on2d, hart6, ps8d, sphere, random]
tasks: [detection, discrimination]
seeds: 10
variants:
  nest:
  sobol: {method: sobol}  # the same network, on evenly spread trials
