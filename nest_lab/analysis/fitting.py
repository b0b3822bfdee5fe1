"""A participant's folder from trials that were collected elsewhere."""

import hashlib
import logging
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from nest_lab.analysis.progress import Progress, silent
from nest_lab.analysis.provenance import inheritance
from nest_lab.analysis.trial_table import TrialTable, read_trials
from nest_lab.analysis.validation import FOLDS, CrossValidation, cross_validate, fitted
from nest_lab.config.experiment import Experiment, load_experiment
from nest_lab.engine.model import Model
from nest_lab.errors import InputError
from nest_lab.store import layout
from nest_lab.store.folder import check_importable, write_imported
from nest_lab.store.session_file import read_session

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fit:
    """`path` is the new participant's folder."""

    path: Path
    model: Model
    trials: TrialTable
    cross_validation: CrossValidation


def fit(
    config: Experiment | Path | str,
    trials: Path | str,
    participant: str,
    data_dir: Path | str = "participants",
    *,
    columns: Mapping[str, str] | None = None,
    log10: Collection[str] = (),
    drop_outside: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> Fit:
    """Fit the config's method to the table `trials`, cross-validate it, and write the folder.

    `columns` maps a parameter, or "correct", to a heading of another name. `log10` names the
    parameters whose columns hold log10 values. A trial outside the config's bounds is refused,
    or left out with `drop_outside`.
    """
    experiment = config if isinstance(config, Experiment) else load_experiment(config)
    file, logged = Path(trials), [log10] if isinstance(log10, str) else log10
    check_importable(Path(data_dir), participant, experiment)
    table = read_trials(file, experiment.space, columns or {}, logged, drop_outside)
    if len(table.correct) < FOLDS:
        raise InputError(
            f"{file}: has {len(table.correct)} usable trials, and a fit needs at least {FOLDS}."
        )
    source = _source(file, table)
    try:
        experiment.engine(seed)
    except ValueError as error:  # a device that this computer lacks, or a negative seed
        raise InputError(str(error)) from None
    check = cross_validate(experiment, table.stimuli, table.correct, seed, progress)
    progress("Fitting all trials", 0, 1)
    model = fitted(experiment, table.stimuli, table.correct, seed)
    details = source | {"cross_validation": asdict(check)}
    folder = write_imported(
        Path(data_dir), participant, experiment, table.stimuli, table.correct, model, seed, details
    )
    progress("Fitting all trials", 1, 1)
    if check.log_loss >= check.constant_log_loss:
        _log.warning(
            "%s: the model predicts held-out answers no better than a constant rate does. "
            'Check that the column "%s" says whether each answer was right, and the guess rate.',
            file,
            table.columns["correct"],
        )
    return Fit(folder, model, table, check)


def _source(file: Path, table: TrialTable) -> dict[str, object]:
    """A simulated or doubtful session must not pass for a sound one by being fitted again."""
    ours = file.name == layout.TRIALS and file.with_name(layout.SESSION).is_file()
    inherited: dict[str, object] = {}
    if ours:
        try:
            inherited = inheritance(read_session(file.parent))
        except InputError:
            _log.warning(
                "%s cannot be read, so whether these trials are real is not recorded.",
                file.with_name(layout.SESSION),
            )
    return {
        "file": file.name.encode(errors="replace").decode(),
        "sha256": hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else None,
        "columns": table.columns,
        "log10": list(table.log10),
        "rows_not_used": table.unused,
        "rows_outside": table.outside,
        **inherited,
    }
