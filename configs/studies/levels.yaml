# What it costs when every parameter has only so many levels.
observers: [nv2d, dn2d, sin2d, wei4d, hart6]
seeds: 10
variants:
  continuous:
  4 levels: {levels: 4}
  8 levels: {levels: 8}
  16 levels: {levels: 16}
  32 levels: {levels: 32}
  64 levels: {levels: 64}
  128 levels: {levels: 128}
  256 levels: {levels: 256}
  512 levels: {levels: 512}
