"""Stimuli: pure functions from parameters in visual units to contrast.

A stimulus takes a `Field` and its parameters by name. It returns (L - background) / background for
every pixel: an image shaped like `field.x`, or a stack of them, one a frame, which is looped.
"""

from .field import Field, levels

__all__ = ["Field", "levels"]
