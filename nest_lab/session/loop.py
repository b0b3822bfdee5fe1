"""The trial loop. A person at a window and a simulated observer run the same one."""

import gc
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import perf_counter

from nest_lab.config.procedure import Procedure
from nest_lab.display.apparatus import Apparatus
from nest_lab.display.events import Interrupted
from nest_lab.session.cautions import is_discarded
from nest_lab.session.course import Course
from nest_lab.session.engine_process import EngineProcess
from nest_lab.session.ledger import Ledger
from nest_lab.session.monitor import RECENT_TRIALS, Standing
from nest_lab.session.options import Options
from nest_lab.session.outlook import Outlook
from nest_lab.session.participants import Participant
from nest_lab.session.signals import Signals
from nest_lab.store.session_file import StopReason, now
from nest_lab.store.trials import EASY_KINDS, Trial

_MOST_DISCARDED = 10
_POLL_S = 0.05


@contextmanager
def _collecting_by_hand() -> Iterator[None]:
    """A collection of everything that the libraries hold would cost dozens of frames."""
    gc.freeze()
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        gc.unfreeze()


@dataclass
class TrialLoop:
    procedure: Procedure
    options: Options
    apparatus: Apparatus
    course: Course
    engine: EngineProcess
    participant: Participant
    ledger: Ledger
    signals: Signals
    _gap_began: float = field(default=0.0, init=False)
    _discarded: int = field(default=0, init=False)

    def run(self) -> StopReason:
        """Run trials until the session ends. Stopping early raises Interrupted or OSError."""
        first = len(self.course.trials)
        with _collecting_by_hand():
            self._gap_began = perf_counter()
            while True:
                outlook = self._next_outlook()
                wait_ms = self._waited_ms()
                self._review(outlook)
                if reason := self.course.stop_reason(outlook, self.options):
                    return reason
                if self.participant.watching:
                    self.engine.foresee(outlook.trials, self.apparatus.snap(outlook.stimulus))
                if text := self._message(opening=len(self.course.trials) == first):
                    self.participant.read(text)
                self._keep(self._present(outlook, wait_ms))
                # Within the gap, and only of what has been made since the freeze.
                gc.collect()

    def _until(self, ready: Callable[[float], bool]) -> None:
        """Draw frames until `ready`, which is given the seconds for which it may block."""
        while not ready(0.0 if self.participant.watching else _POLL_S):
            self.signals.check()
            self.participant.idle()

    def _next_outlook(self) -> Outlook:
        def current(timeout_s: float) -> bool:
            for patience in (0.0, timeout_s):
                self.engine.poll(patience)
                if self.engine.outlook and self.engine.outlook.trials == self.course.learned:
                    return True
            return False

        self.signals.check()
        self._until(current)
        assert self.engine.outlook is not None
        return self.engine.outlook

    def _waited_ms(self) -> float:
        """By how much the disk and the engine have outlasted the gap between trials."""
        gap_s = self.procedure.gap_s if self.participant.watching else 0.0
        return round(1000 * max(perf_counter() - self._gap_began - gap_s, 0.0), 1)

    def _review(self, outlook: Outlook) -> None:
        course = self.course
        course.judge_range(outlook.outside)
        self.ledger.note_warnings(course)
        self.ledger.show(
            Standing(
                course.learned,
                course.limit(self.options),
                course.recent_accuracy(RECENT_TRIALS),
                outlook.progress,
                course.flagged_at is not None,
                len(course.trials) < course.practice_trials,
            )
        )

    def _message(self, opening: bool) -> str | None:
        course, every = self.course, self.procedure.break_every
        if opening:
            practising = len(course.trials) < course.practice_trials
            note = "\n\nFirst come a few practice trials." if practising else ""
            return self.procedure.instructions + note
        if len(course.trials) == course.practice_trials:
            return "That was the practice. From now on you are not told whether you were right."
        if every and course.trials[-1].used and course.learned % every == 0:
            return f"You have done {course.learned} trials. Rest your eyes for as long as you like."
        return None

    def _present(self, outlook: Outlook, wait_ms: float) -> Trial:
        plan = self.course.plan(outlook)
        plan = replace(plan, stimulus=self.apparatus.snap(plan.stimulus))
        answer = self.participant.answer(plan)
        self._gap_began = perf_counter()
        strict = not (self.options.skip_timing_check or self.options.pilot)
        spoilt = strict and answer.dropped_frames > 0 and self.apparatus.moving(plan.stimulus)
        return Trial(
            trial=plan.trial,
            stimulus=plan.stimulus,
            side=plan.side,
            response=answer.response,
            correct=answer.response == plan.side,
            rt_s=round(answer.rt_s, 4),
            kind=plan.kind,
            used=plan.kind not in EASY_KINDS and not spoilt,
            dropped_frames=answer.dropped_frames,
            wait_ms=wait_ms,
            fisher_energy=outlook.progress.fisher_energy,
            snr=outlook.progress.snr,
            precision_db=outlook.progress.precision_db,
            sitting=len(self.ledger.session.sittings),
            timestamp=now(),
        )

    def _keep(self, trial: Trial) -> None:
        """The answer reaches the disk before the engine, and before the next stimulus."""
        written, before = self.ledger.record(trial), self.course.learned
        self.course.add(trial)
        if trial.kind == "practice":
            self.participant.feedback(trial.correct)
            self._gap_began = perf_counter()
        self._until(lambda timeout_s: bool(wait([written], timeout_s).done))
        written.result()
        if trial.used:
            self.engine.tell(before, trial.stimulus, trial.correct)
        self._discarded = 0 if trial.used else self._discarded + is_discarded(trial)
        if self._discarded >= _MOST_DISCARDED:
            raise Interrupted(
                f"{_MOST_DISCARDED} trials in a row dropped frames. Close other programs and check "
                "vertical sync, or keep such trials with --skip-timing-check"
            )
