# The visibility of flickering patterns in the periphery: the second experiment of the NEST paper.
# A basis function of the discrete cosine transform (DCT) appears left or right of the fixation
# mark, and the participant says which side. It needs a 120 Hz display and takes over an hour;
# Escape stops it, and the same command goes on later. csf.yaml explains the other keys.

name: spatiotemporal

# Each trial is moved to the nearest basis function, in steps of 0.259 cpd and 2.5 Hz.
# The log and the engine get the values that were shown.
parameters:
  eccentricity: {min: 5, max: 40, unit: deg}
  contrast: {min: 0.004, max: 1, scale: log, unit: Michelson}
  horizontal_frequency: {min: 0, max: 9.07, unit: cpd}
  vertical_frequency: {min: 0, max: 9.07, unit: cpd}
  temporal_frequency: {min: 2.5, max: 60, scale: log, unit: Hz}

intensity: contrast
guess_rate: 0.5
lapse_rate: 0.01

stopping:
  snr: 8
  max_trials: 1500

stimulus:
  function: dct
  fade_in_s: 0.8
  blank_every: 10  # trials between black screens that keep an OLED from dimming; 0 for none
  blank_s: 0.1

display: displays/lg-oled55cx.yaml

reference: tursun
