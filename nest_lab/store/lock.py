"""One run at a time in a folder. The system frees the lock when its holder dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from nest_lab.errors import InputError
from nest_lab.store.layout import LOCK

# Long enough to outlast a reader that is asking `is_locked`.
_PATIENCE_S = 1.0


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout:
        raise InputError(
            f"{folder}: is in use by another run. Let that one end, or stop it with Escape."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    """Whether a run lives. Where the lock cannot be tried, one is taken to."""
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=0):
            return False
    except OSError:
        return True
