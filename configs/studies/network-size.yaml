# Width and depth. Each layer is half as wide as the one before, but for the default network.
observers: [nv2d, dn2d, sin2d, wei4d, hart6]
seeds: 10
variants:
  default:
  128 by 2: {nest: {hidden: [128, 64]}}
  128 by 3: {nest: {hidden: [128, 64, 32]}}
  128 by 4: {nest: {hidden: [128, 64, 32, 16]}}
  128 by 5: {nest: {hidden: [128, 64, 32, 16, 8]}}
  256 by 2: {nest: {hidden: [256, 128]}}
  256 by 3: {nest: {hidden: [256, 128, 64]}}
  256 by 4: {nest: {hidden: [256, 128, 64, 32]}}
  256 by 5: {nest: {hidden: [256, 128, 64, 32, 16]}}
  512 by 2: {nest: {hidden: [512, 256]}}
  512 by 3: {nest: {hidden: [512, 256, 128]}}
  512 by 4: {nest: {hidden: [512, 256, 128, 64]}}
  512 by 5: {nest: {hidden: [512, 256, 128, 64, 32]}}
