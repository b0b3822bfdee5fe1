"""What comes back from the window."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Answer:
    """`response` is "left" or "right"; `rt_s` counts from the stimulus's first frame."""

    response: str
    rt_s: float
    dropped_frames: int


class Interrupted(Exception):
    """Someone asked to stop. `reason` is "escape" or "window closed"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
