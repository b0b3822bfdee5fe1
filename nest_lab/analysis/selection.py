"""Who belongs in a group."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nest_lab.analysis.progress import Progress
from nest_lab.analysis.provenance import doubts, is_simulated
from nest_lab.errors import InputError, suggest
from nest_lab.store import layout
from nest_lab.store.folder import Record, read_folder

# What a participant saw. Other settings decide only which trials were chosen, and how many.
_CONDITIONS = ("stimulus", "display")


def choose(
    data_dir: Path, experiment: str, names: Sequence[str] | None, progress: Progress
) -> tuple[list[Record], dict[str, str]]:
    """The members, and the reason for each participant who is left out."""
    folders = layout.find_folders(data_dir, experiment)
    if not folders:
        raise InputError(
            f'{data_dir}: holds no participants of the experiment "{experiment}". '
            "Check --data-dir, and the name in the config."
        )
    if names is not None:
        return read_all(_named(folders, names, data_dir), progress), {}
    pilots = [folder for folder in folders if is_pilot_folder(folder)]
    records = read_all([folder for folder in folders if folder not in pilots], progress)
    left_out = {r.participant: ", ".join(why) for r in records if (why := doubts(r.session))}
    # Even an unfinished person shows that this is a study of people.
    if not all(is_simulated(record.session) for record in records):
        simulated = [record.participant for record in records if is_simulated(record.session)]
        left_out |= dict.fromkeys(simulated, "simulated, among real participants")
    members = [record for record in records if record.participant not in left_out]
    left_out |= {f"{layout.PILOTS}/{folder.parent.name}": "a pilot" for folder in pilots}
    if not members:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in left_out.items())
        raise InputError(
            f"{data_dir}: every participant is left out ({reasons}). "
            "To take some all the same, name them with --participants."
        )
    return members, left_out


def is_pilot_folder(folder: Path) -> bool:
    return folder.parent.parent.name == layout.PILOTS


def read_all(folders: Sequence[Path], progress: Progress) -> list[Record]:
    """A participant goes by the folder's name, which is what a lab changes to rename one."""
    records: list[Record] = []
    for done, folder in enumerate(folders, 1):
        record = read_folder(folder)
        try:
            name = layout.checked_id(folder.parent.name)
        except InputError as error:
            raise InputError(f"{folder.parent}: rename this folder. {error}") from None
        twin = next(
            (r for r in records if layout.folded(r.participant) == layout.folded(name)), None
        )
        if twin and twin.experiment.name == record.experiment.name:
            raise InputError(f"{twin.path} and {folder} are one participant. Rename one of them.")
        session = record.session.model_copy(update={"participant": name})
        records.append(replace(record, session=session))
        progress("Reading participants", done, len(folders))
    return records


def _named(folders: list[Path], names: Sequence[str], data_dir: Path) -> list[Path]:
    """Pilots come last in `folders`, so a name means the pilot only if there is nothing else."""
    chosen: list[Path] = []
    for name in filter(None, map(str.strip, names)):
        same = [f for f in folders if layout.folded(f.parent.name) == layout.folded(name)]
        if not same:
            known = list(dict.fromkeys(folder.parent.name for folder in folders))
            raise InputError(
                f'{data_dir}: has no participant "{name}" in this experiment.'
                f"{suggest(name, known)} There are: {', '.join(known[:30])}."
            )
        if same[0] in chosen:
            raise InputError(f'--participants names "{name}" twice. Keep one.')
        chosen.append(same[0])
    if not chosen:
        raise InputError("--participants names nobody. Give IDs with commas between, as in C1,C2.")
    return chosen


def cautions(members: Sequence[Record]) -> list[str]:
    """What a reader of the group's results should know about its members."""
    found = []
    for member in members:
        if why := doubts(member.session):
            found.append(f"{member.participant} is taken, though {' and '.join(why)}.")
        found += [f"{member.participant}: {w.message}" for w in member.session.warnings]
    simulated = [member.participant for member in members if is_simulated(member.session)]
    if 0 < len(simulated) < len(members):
        found.append(f"Simulated participants are pooled with real ones: {', '.join(simulated)}.")
    return found + _twins(members) + _other_conditions(members)


def _twins(members: Sequence[Record]) -> list[str]:
    by_trials = defaultdict(list)
    for member in members:
        trials = tuple((t.correct, *sorted(t.stimulus.items())) for t in member.log.used)
        by_trials[trials].append(member.participant)
    return [
        f"{', '.join(names)} have the very same trials, so those count {len(names)} times."
        for names in by_trials.values()
        if len(names) > 1
    ]


def _other_conditions(members: Sequence[Record]) -> list[str]:
    shown = [member for member in members if member.session.source != "imported"]
    found = []
    for part in _CONDITIONS:
        settings = [getattr(member.experiment, part) for member in shown]
        if odd := [m.participant for m, s in zip(shown, settings, strict=True) if s != settings[0]]:
            found.append(
                f"The {part} settings of {', '.join(odd)} differ from {shown[0].participant}'s."
            )
    return found
