# Contrast sensitivity across the visual field: the first experiment of the NEST paper.
# A grating appears left or right of the fixation mark, and the participant says which side.
#
#   nest-lab check   configs/csf.yaml                            what your display can show of it
#   nest-lab preview configs/csf.yaml                            look at the stimuli
#   nest-lab run     configs/csf.yaml --participant me --pilot   try it on any laptop
#   nest-lab run     configs/csf.yaml --participant C1           measure

name: csf  # data goes to participants/<ID>/csf/, so give a changed copy a new name

# What the engine varies from trial to trial. `scale: log` spreads trials evenly over ratios.
# Add `levels: 6` or `levels: [5, 10, 20]` to allow only some values.
parameters:
  eccentricity: {min: 5, max: 30, unit: deg}
  spatial_frequency: {min: 0.5, max: 9.07, scale: log, unit: cpd}
  contrast: {min: 0.002, max: 1, scale: log, unit: Michelson}

intensity: contrast  # thresholds lie along this parameter; more of it is easier to see
guess_rate: 0.5      # two sides, so half of all guesses are right
lapse_rate: 0.01     # the share of easy trials that are answered wrongly all the same

stopping:
  snr: 8             # sessions about as long as the paper's; lower is stricter and takes longer
  max_trials: 800    # the end, if the criterion has not been met by then

stimulus:
  function: gabor    # or dct, or your own: my_stimuli.py:ring
  # To hold a parameter still, move it here from `parameters`; to vary one, move it there.
  # These are the defaults:
  # fixed:
  #   size: 2          # degrees
  #   orientation: 0   # degrees clockwise from vertical bars
  fade_in_s: 0.8
  # background_cd_m2: 85  # half of the display's peak unless you say otherwise
  blank_every: 10    # trials between black screens that keep an OLED from dimming; 0 for none
  blank_s: 0.1

procedure:
  practice_trials: 6  # easy ones with feedback, before the measurement
  gap_s: 0.5          # from an answer to the next stimulus
  break_every: 100    # trials between rests; P pauses at any time, and Escape stops and saves
  catch_every: 20     # trials between easy ones, which show whether the participant attends
  # instructions: Your own words, in any language.

display: displays/lg-oled55cx.yaml  # relative to this file; `nest-lab calibrate` makes your own

reference: barten    # the published model that reports draw beside your thresholds
