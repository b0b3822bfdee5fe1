"""What the experimenter asks of one sitting."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from nest_lab.store.layout import folded
from nest_lab.store.session_file import Source


@dataclass(frozen=True)
class Options:
    """The arguments of `nest-lab run`. `observer_rt_s` is how long a simulated observer takes."""

    config: Path
    participant: str
    data_dir: Path = Path("participants")
    max_trials: int | None = None
    extend: bool = False
    seed: int | None = None
    observer: str | None = None
    observer_rt_s: float = 1.0
    headless: bool = False
    pilot: bool = False
    skip_timing_check: bool = False

    @property
    def source(self) -> Source:
        if self.pilot:
            return "pilot"
        return "simulated" if self.observer else "real"

    def first_seed(self, experiment: str) -> int:
        """The seed asked for, or else one that is particular to this participant and experiment."""
        if self.seed is not None:
            return self.seed
        key = f"{folded(self.participant)}/{folded(experiment)}/{self.source}"
        return int.from_bytes(hashlib.sha256(key.encode()).digest()[:4], "big") >> 1
