"""From contrast to light. Only `window` touches PsychoPy; the rest needs no screen."""
