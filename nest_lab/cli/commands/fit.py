"""`nest-lab fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nest_lab.cli.arguments import Config, DataDir, flag
from nest_lab.cli.console import out, plain
from nest_lab.cli.results import stages
from nest_lab.errors import InputError

if TYPE_CHECKING:
    from nest_lab.analysis.fitting import Fit


def command(
    config: Config,
    trials: Annotated[
        Path,
        typer.Argument(
            metavar="TRIALS",
            help='A table with a column for each parameter, and "correct" or a 0/1 "response".',
        ),
    ],
    participant: Annotated[str, typer.Option(metavar="ID", help="Whose trials these are.")],
    data_dir: DataDir = Path("participants"),
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HEADING",
            help='Read a parameter, or "correct", from a column of another name. Repeatable.',
        ),
    ] = None,
    log10: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="This parameter's column holds log10 values. Repeatable."
        ),
    ] = None,
    drop_outside: Annotated[
        bool, flag("--drop-outside", "Leave out trials beyond the config's bounds.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the fit and the folds.")] = 0,
) -> None:
    """Fit a model to trials collected elsewhere, and cross-validate it."""
    from nest_lab.config.experiment import load_experiment

    experiment, columns = load_experiment(config), _pairs(column or [])

    from nest_lab.analysis.fitting import fit

    with stages() as progress:
        result = fit(
            experiment,
            trials,
            participant,
            data_dir,
            columns=columns,
            log10=log10 or (),
            drop_outside=drop_outside,
            seed=seed,
            progress=progress,
        )
    out.print(plain(_summary(result, experiment.method)))


def _pairs(given: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given:
        name, _, heading = (part.strip() for part in pair.partition("="))
        if not name or not heading:
            raise InputError(f'--column: "{pair}" should be NAME=HEADING, as in contrast=Level.')
        if pairs.setdefault(name, heading) != heading:
            raise InputError(f'--column: "{name}" is given twice. Keep one.')
    return pairs


def _summary(result: "Fit", method: str) -> str:
    trials, check = result.trials, result.cross_validation
    lines = [
        f"Fitted {len(trials.correct):,} trials with the method {method}; "
        f'{trials.correct.mean():.1%} are correct by the column "{trials.columns["correct"]}".'
    ]
    if trials.unused:
        lines.append(f'Left out {trials.unused:,} that the column "used" marks as not used.')
    if trials.outside:
        lines.append(f"Left out {trials.outside:,} outside the config's bounds.")
    gain = check.constant_log_loss - check.log_loss
    lines += [
        f"Cross-validated log loss ({check.folds} folds, nats a trial, lower is better):",
        f"  model          {check.log_loss:.4f}",
        f"  constant rate  {check.constant_log_loss:.4f}",
        f"  gain           {gain:.4f} (standard error {check.difference_se:.4f})",
        f"Folder: {result.path}",
        "`nest-lab report` draws it, and `nest-lab average` takes it like any participant.",
    ]
    return "\n".join(lines)
