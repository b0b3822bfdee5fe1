"""Where a participant's answers came from, and any reason to doubt them."""

from nest_lab.store.session_file import Session


def origin(session: Session) -> str:
    """The session's source; for trials refitted from one of our own logs, that log's."""
    inherited = session.details.get("original_source")
    return inherited if inherited in ("simulated", "pilot") else session.source


def is_simulated(session: Session) -> bool:
    return origin(session) == "simulated" or observer(session) is not None


def observer(session: Session) -> str | None:
    """The simulated observer that answered, if one did."""
    name = session.observer or session.details.get("original_observer")
    return str(name) if name else None


def is_flagged(session: Session) -> bool:
    return bool(session.flagged or session.details.get("original_flagged"))


def doubts(session: Session) -> list[str]:
    """Reasons for which a participant does not join a group unasked."""
    found = ["a pilot"] if origin(session) == "pilot" else []
    if session.status != "finished":
        found.append(f"unfinished ({session.status})")
    if is_flagged(session):
        codes = ", ".join(dict.fromkeys(w.code for w in session.warnings if w.flags))
        found.append(f"flagged ({codes or 'in the session that the trials came from'})")
    return found


def inheritance(session: Session) -> dict[str, object]:
    """What a fit of this session's log must remember of it."""
    return {
        "original_source": origin(session),
        "original_observer": observer(session),
        "original_flagged": is_flagged(session),
    }
