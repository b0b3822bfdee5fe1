"""One sitting from start to end: check everything, then write, then leave the folder in order."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from nest_lab.config.experiment import Experiment
from nest_lab.display.events import Interrupted
from nest_lab.errors import InputError
from nest_lab.session.course import Course
from nest_lab.session.engine_process import EngineProcess
from nest_lab.session.ledger import Ledger
from nest_lab.session.loop import TrialLoop
from nest_lab.session.monitor import Monitor
from nest_lab.session.options import Options
from nest_lab.session.participants import AtWindow, Headless, Participant, Script
from nest_lab.session.responders import canonical, responder_for
from nest_lab.session.resuming import is_left_alone, require_same
from nest_lab.session.setup import checked_apparatus, setup_warnings
from nest_lab.session.signals import Signals
from nest_lab.store import layout
from nest_lab.store.checkpoint import read_checkpoint
from nest_lab.store.folder import Record, create_folder, read_folder
from nest_lab.store.lock import locked
from nest_lab.store.models import refuse_newer
from nest_lab.store.session_file import Session, Sitting, StopReason, new_session, now, versions
from nest_lab.store.writer import FolderWriter, mend_log

_POLL_S = 0.05

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """`stopped_by` says why it ended early, if it did. `ran` is false if it had ended before."""

    folder: Path
    stopped_by: str | None = None
    ran: bool = True


def run_session(
    experiment: Experiment, options: Options, monitor: Monitor, signals: Signals
) -> Outcome:
    """Begin or resume a participant's session. InputError comes before anything is written."""
    if options.observer is not None:
        options = replace(options, observer=canonical(options.observer))
    if options.headless and not options.observer:
        raise InputError("--headless needs someone to answer. Add --observer, as in barten.")
    with ExitStack() as stack:
        run = _Run(experiment, options, monitor, signals, stack)
        try:
            return run.go()
        except Interrupted as stop:
            return Outcome(run.folder, stop.reason)


def _unwritable(folder: Path, error: OSError) -> str:
    remedy = "Free some space"
    if isinstance(error, PermissionError):
        remedy = "Check its permissions, and close any program that has the log open"
    return f"{folder} cannot be written to ({error.strerror or error}). {remedy}"


class _Run:
    """Building one makes every check that needs neither the engine nor the screen."""

    def __init__(
        self,
        experiment: Experiment,
        options: Options,
        monitor: Monitor,
        signals: Signals,
        stack: ExitStack,
    ) -> None:
        self.experiment, self.options = experiment, options
        self.monitor, self.signals, self.stack = monitor, signals, stack
        self.folder = self._locate()
        self.apparatus = checked_apparatus(experiment, options)
        self.record = self._existing()
        self.session = self.record.session if self.record else self._new_session()
        seed, trials = self.session.seed, self.record.log.trials if self.record else ()
        self.course = Course(experiment, seed, trials, self.session.warnings)
        self.script = None
        if options.observer:
            responder = responder_for(options.observer, experiment, seed)
            self.script = Script(responder, seed, options.observer_rt_s)

    def _locate(self) -> Path:
        options = self.options
        return layout.locate(
            options.data_dir, options.participant, self.experiment.name, options.pilot
        )

    def _existing(self) -> Record | None:
        if not layout.holds_data(self.folder):
            return None
        if not layout.is_record(self.folder):
            raise InputError(
                f"{self.folder}: holds files, but no session to resume, and nothing is ever "
                "overwritten. Move them away, or use another participant ID or --data-dir."
            )
        # Read once before the lock is taken, so that a folder that is refused gains no file.
        require_same(read_folder(self.folder), self.apparatus, self.options)
        self.stack.enter_context(locked(self.folder))
        record = read_folder(self.folder)
        read_checkpoint(record.experiment, record.session.seed, record.log)
        refuse_newer(self.folder / layout.MODEL)
        return record

    def _new_session(self) -> Session:
        name, options = self.experiment.name, self.options
        session = new_session(
            self.folder.parent.name, name, options.source, options.first_seed(name)
        )
        about = {"observer": options.observer, "stimulus_sha256": self.apparatus.stimulus_digest}
        return session.model_copy(update=about)

    def go(self) -> Outcome:
        if self.record and is_left_alone(self.record, self.course, self.options):
            self._repair(self.record)
            return Outcome(self.folder, ran=False)
        engine = self._start_engine()
        stop_reason: StopReason | None = None
        ended_by = "an error"
        with ExitStack() as closing_up, self._participant() as participant:
            try:
                ledger = self._begin(participant)
            except OSError as error:
                if not layout.is_record(self.folder):
                    raise InputError(f"{_unwritable(self.folder, error)}.") from None
                return Outcome(self.folder, _unwritable(self.folder, error))
            closing_up.callback(lambda: self._end(ledger, engine, stop_reason, ended_by))
            try:
                ended_by = stop_reason = self._loop(engine, participant, ledger)
            except Interrupted as stop:
                ended_by = stop.reason
            except OSError as error:
                ended_by = _unwritable(self.folder, error)
        return Outcome(self.folder, None if stop_reason else ended_by)

    def _loop(self, engine: EngineProcess, participant: Participant, ledger: Ledger) -> StopReason:
        reason = TrialLoop(
            self.experiment.procedure,
            self.options,
            self.apparatus,
            self.course,
            engine,
            participant,
            ledger,
            self.signals,
        ).run()
        with suppress(Interrupted):
            participant.part("That is the end. Thank you.")
        return reason

    def _start_engine(self) -> EngineProcess:
        engine = EngineProcess(self.experiment, self.options.config, self.session.seed, self.folder)
        self.stack.enter_context(closing(engine))
        while engine.outlook is None:
            self.signals.check()
            engine.poll(_POLL_S)
            if engine.replayed:
                self.monitor.replayed(*engine.replayed)
        return engine

    @contextmanager
    def _participant(self) -> Iterator[Participant]:
        if self.script and self.options.headless:
            yield Headless(self.script)
            return
        from nest_lab.display.presenter import open_presenter

        with open_presenter(self.apparatus, self.options.skip_timing_check) as presenter:
            yield AtWindow(presenter, self.experiment, self.session.seed, self.script, self.signals)

    def _begin(self, participant: Participant) -> Ledger:
        """The first thing to write to the disk."""
        self.signals.check()
        options, course = self.options, self.course
        if self.record:
            mend_log(self.record.log, self.experiment.space)
            self.monitor.notice(f"Resuming {self.folder} after {course.learned} trials.")
        else:
            self.folder = self._require_unmoved()
            create_folder(self.folder, self.experiment, self.session)
            self.stack.enter_context(locked(self.folder))
            self.monitor.notice(f"Starting {self.folder} with seed {self.session.seed}.")
        sitting = Sitting(
            started=now(),
            first_trial=len(course.trials) + 1,
            max_trials=options.max_trials,
            extend=options.extend,
            headless=options.headless,
            skip_timing_check=options.skip_timing_check,
            display=participant.facts,
            versions=versions(),
        )
        for warning in setup_warnings(self.apparatus, course, self.session, sitting):
            course.warn(warning)
        writer = FolderWriter(self.folder, self.experiment.space)
        self.stack.callback(writer.release)
        return Ledger(writer, self.session, sitting, self.monitor)

    def _require_unmoved(self) -> Path:
        """Another run may have taken the ID, in another letter case, while this one started."""
        if (folder := self._locate()) != self.folder:
            raise InputError(f"{folder.parent}: has just been made by another run. Try again.")
        return folder

    def _end(
        self, ledger: Ledger, engine: EngineProcess, reason: StopReason | None, ended_by: str
    ) -> None:
        ledger.flush()
        self._save_model(engine, reason == "converged" or "unsettled" in self.course.warnings)
        if engine.saved:
            self.course.judge_range(engine.saved.outside)
            self.course.judge_gap(engine.saved.gap_db)
        ledger.note_warnings(self.course)
        try:
            ledger.close(reason, ended_by)
        except OSError as error:
            _log.warning(
                "%s could not be updated (%s). The trials are safe, and the same command puts it "
                "right.",
                self.folder / layout.SESSION,
                error.strerror,
            )

    def _save_model(self, engine: EngineProcess, compare: bool = False) -> None:
        """A further signal gives up on this: the model can always be had from the log."""
        self.signals.clear()
        with suppress(Interrupted):
            if engine.alive:
                engine.save(compare)
            while engine.alive and engine.saved is None:
                self.signals.check()
                engine.poll(_POLL_S)
        if engine.saved is None or engine.saved.problem:
            _log.warning(
                "The model was not saved (%s). It will be rebuilt from the log when needed.",
                engine.saved.problem if engine.saved else "the engine was stopped",
            )

    def _repair(self, record: Record) -> None:
        """Put back what a finished folder has lost."""
        if record.log.torn:
            mend_log(record.log, record.experiment.space)
        if record.log.used and record.stored_model() is None:
            self.monitor.notice("The model is missing or damaged. Rebuilding it from the log.")
            self._save_model(self._start_engine())
