"""The guard against answers that mean nothing.

The engine's stopping rule also fires for someone who guesses, so the answers are judged apart
from it. All that the guard knows comes from the log, so a resumed session judges as before.
"""

import math
from dataclasses import dataclass

from nest_lab.store.session_file import SessionWarning
from nest_lab.store.trials import EASY_KINDS, Trial

# Suspicion is Page's cumulative sum, over easy trials, of the log likelihood ratio of guessing
# to attending. Attending is taken as 92% correct, which leaves room for many lapses.
_ATTENTIVE = 0.92
_HIT = math.log(0.5 / _ATTENTIVE)
_MISS = math.log(0.5 / (1 - _ATTENTIVE))
# Trust has to be earned, by ten easy trials in a row.
_FIRST_SUSPICION = 6.0
_FLAG_SUSPICION = 11.0

_CLEAR_Z = 3.5
# Someone who always guesses the same side makes long runs too, but gets the easy trials right.
_SAME_KEY_RUN, _EASY_MISSES_IN_RUN = 25, 2
_CERTAIN_KEY_RUN = 55
_CHANCE_TRIALS = 100
_LEAST_USEFUL_ACCURACY = 0.68


@dataclass
class Tally:
    right: int = 0
    total: int = 0

    def add(self, correct: bool) -> None:
        self.right += correct
        self.total += 1

    def z(self, rate: float = 0.5) -> float:
        """By how many standard errors the share of right answers exceeds `rate`."""
        return (self.right - rate * self.total) / math.sqrt(max(self.total, 1) * rate * (1 - rate))

    def __str__(self) -> str:
        return f"{self.right} of {self.total}"


class Guard:
    """Fed every trial in turn. Without `catch_trials` it has only overall accuracy to go on."""

    def __init__(self, catch_trials: bool) -> None:
        self._catch_trials = catch_trials
        self.suspicion = _FIRST_SUSPICION if catch_trials else 0.0
        self.easy, self.overall = Tally(), Tally()
        self._key: str | None = None
        self._key_run = self._easy_misses_in_run = 0

    def observe(self, trial: Trial) -> list[SessionWarning]:
        """The flags that the trials so far call for."""
        self.overall.add(trial.correct)
        if trial.response != self._key:
            self._key, self._key_run, self._easy_misses_in_run = trial.response, 0, 0
        self._key_run += 1
        if trial.kind in EASY_KINDS:
            self._easy_misses_in_run += not trial.correct
            self.easy.add(trial.correct)
            if self._catch_trials:
                self._weigh(trial)
        return [
            SessionWarning(code=code, message=message, trial=trial.trial, flags=True)
            for code, message in self._findings().items()
        ]

    def _weigh(self, trial: Trial) -> None:
        # Practice can earn trust, but mistakes made while learning the task flag nobody.
        ceiling = _FIRST_SUSPICION if trial.kind == "practice" else _FLAG_SUSPICION
        step = _HIT if trial.correct else _MISS
        self.suspicion = min(max(self.suspicion + step, 0.0), ceiling)

    @property
    def satisfied(self) -> bool:
        """Whether no miss is unexplained and the answers are seen to depend on the stimulus.

        The side is drawn at random, so only the stimulus can lift accuracy above a half.
        """
        return self.suspicion == 0 and self._above_chance

    @property
    def _above_chance(self) -> bool:
        return max(self.overall.z(), self.easy.z()) >= _CLEAR_Z

    def _findings(self) -> dict[str, str]:
        found = {}
        if self.suspicion >= _FLAG_SUSPICION:
            found["guessing"] = (
                f"The participant may be guessing: only {self.easy} easy trials were right. Check "
                "that the task is understood, that the keys work and are not swapped, and that "
                "the easy stimulus can be seen (procedure.easy)."
            )
        elif (
            self.overall.total >= _CHANCE_TRIALS
            and not self._above_chance
            and self.overall.z(_LEAST_USEFUL_ACCURACY) <= -_CLEAR_Z
        ):
            found["guessing"] = (
                f"The participant may be guessing: {self.overall} answers were right, which "
                "chance can explain. Check that the task is understood and the stimuli visible."
            )
        blind = self._easy_misses_in_run >= _EASY_MISSES_IN_RUN
        if self._key_run >= (_SAME_KEY_RUN if blind else _CERTAIN_KEY_RUN):
            found["stuck_key"] = (
                f'The last {self._key_run} answers were all "{self._key}". Check for a stuck key.'
            )
        if self.overall.z() <= -_CLEAR_Z:
            found["swapped_keys"] = (
                f"Only {self.overall} answers were right, far fewer than by chance. Check "
                "whether the keys are swapped or the picture is mirrored."
            )
        return found
