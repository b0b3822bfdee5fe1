"""A static patch of sinusoidal grating."""

import numpy as np
from nest_lab_stimuli import Field


def gabor(
    field: Field,
    contrast: float,
    spatial_frequency: float,
    orientation: float = 0.0,
    phase: float = 0.0,
    fringe: float = 0.2,
    sigma: float = 0.0,
) -> np.ndarray:
    """A grating of Michelson `contrast` and `spatial_frequency` (cpd) under a raised cosine.

    `orientation` is in degrees clockwise from vertical bars. `phase` is in degrees: at 0 the
    grating is a sine about the centre, so the patch's mean luminance is the background's.
    `sigma` (degrees), if above zero, adds a Gaussian envelope.
    """
    angle = np.radians(orientation)
    across = field.x * np.cos(angle) - field.y * np.sin(angle)
    carrier = np.sin(2 * np.pi * spatial_frequency * across + np.radians(phase))
    envelope = field.mask(fringe)
    if sigma > 0:
        envelope = envelope * np.exp(-(field.x**2 + field.y**2) / (2 * sigma**2))
    return np.asarray(contrast * carrier * envelope)
