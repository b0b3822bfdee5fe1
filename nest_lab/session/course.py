"""The course of a session: what comes next, and when it ends.

It depends on the seed and the log alone, which is what makes a resumed session exact.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nest_lab.config.experiment import Experiment
from nest_lab.engine.random import stream
from nest_lab.session.cautions import cautions, out_of_range, unsettled
from nest_lab.session.easy import EasyStimuli
from nest_lab.session.guard import Guard
from nest_lab.session.options import Options
from nest_lab.session.outlook import Outlook
from nest_lab.store.session_file import SessionWarning, StopReason
from nest_lab.store.trials import EASY_KINDS, SIDES, Trial

# Above this suspicion catch trials follow one another; below it they alternate with others.
_URGENT = 3.0


@dataclass(frozen=True)
class Plan:
    """A trial before it is shown."""

    trial: int
    kind: str
    stimulus: dict[str, float]
    side: str


class Course:
    """`warnings` holds one of each code: the first that arose."""

    def __init__(
        self,
        experiment: Experiment,
        seed: int,
        trials: Sequence[Trial] = (),
        warnings: Iterable[SessionWarning] = (),
    ) -> None:
        self._experiment, self._seed = experiment, seed
        self._easy = EasyStimuli(experiment)
        known = self._easy.known
        self.practice_trials = experiment.procedure.practice_trials if known else 0
        self.catch_every = experiment.procedure.catch_every if known else 0
        self.guard = Guard(catch_trials=self.catch_every > 0)
        self.trials: list[Trial] = []
        self.learned = 0
        # One about a trial that the log has lost may not arise when that trial is shown again.
        self.warnings = {w.code: w for w in warnings if w.trial <= len(trials)}
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        self.trials.append(trial)
        self.learned += trial.used
        self._easy.observe(trial)
        for warning in (*self.guard.observe(trial), *cautions(self.trials)):
            self.warn(warning)

    def warn(self, warning: SessionWarning) -> None:
        self.warnings.setdefault(warning.code, warning)

    def judge_range(self, outside: tuple[float, float] | None) -> None:
        intensity = self._experiment.intensity
        if outside is not None and intensity is not None:
            self._revise("out_of_range", out_of_range(intensity, *outside, len(self.trials)))

    def judge_gap(self, gap_db: float | None) -> None:
        self._revise("unsettled", unsettled(gap_db, self.learned, len(self.trials)))

    def _revise(self, code: str, warning: SessionWarning | None) -> None:
        """A warning about the model follows the model, and goes when it no longer holds."""
        if warning is None:
            self.warnings.pop(code, None)
        else:
            self.warnings[code] = warning

    @property
    def flagged_at(self) -> int | None:
        """The trial after which the answers were first put in doubt."""
        return min((w.trial for w in self.warnings.values() if w.flags), default=None)

    def plan(self, outlook: Outlook) -> Plan:
        number = len(self.trials) + 1
        # Independent draws: in a balanced sequence the side could be worked out.
        side = SIDES[stream(self._seed, "side", number).integers(2)]
        if number > self.practice_trials and not self._catch_is_due():
            return Plan(number, outlook.kind, outlook.stimulus, side)
        stimulus = self._easy.choose(outlook.easiest, stream(self._seed, "easy", number))
        return Plan(
            number, "practice" if number <= self.practice_trials else "catch", stimulus, side
        )

    def _catch_is_due(self) -> bool:
        if not self.catch_every:
            return False
        suspicion = self.guard.suspicion if self.flagged_at is None else 0.0
        if suspicion > _URGENT:
            return True
        if not self.trials or not self.trials[-1].used:
            return False
        block, place = divmod(self.learned, self.catch_every)
        drawn = stream(self._seed, "catch", block).integers(self.catch_every)
        return bool(suspicion > 0 or place == drawn)

    def limit(self, options: Options) -> int | None:
        """The most trials to learn from."""
        if options.max_trials is not None:
            return options.max_trials
        limit = self._experiment.stopping.max_trials
        if self.flagged_at is None:
            return limit
        before = sum(trial.used for trial in self.trials[: self.flagged_at])
        allowed = before + self._experiment.procedure.flagged_trials
        return allowed if limit is None else min(limit, allowed)

    def stop_reason(self, outlook: Outlook, options: Options) -> StopReason | None:
        limit = self.limit(options)
        at_limit = limit is not None and self.learned >= limit
        trusted = self.flagged_at is None and self.guard.satisfied
        overruled = options.extend and options.max_trials is not None and not at_limit
        if outlook.progress.converged and trusted and not overruled:
            return "converged"
        return "max_trials" if at_limit else None

    def recent_accuracy(self, count: int) -> float | None:
        """The share of right answers in the last trials that the engine chose."""
        recent = [trial.correct for trial in self.trials if trial.kind not in EASY_KINDS][-count:]
        return sum(recent) / len(recent) if recent else None
