"""A model, from wherever one is kept."""

from pathlib import Path

from nest_lab.engine.model import Model
from nest_lab.store.folder import read_folder
from nest_lab.store.layout import MODEL
from nest_lab.store.models import read_model


def load_model(path: Path | str) -> Model:
    """The model in a participant's experiment folder, a group's folder or a model file."""
    path = Path(path)
    if path.is_file():
        return read_model(path)
    if (path / "group.json").is_file():
        return read_model(path / MODEL)
    return read_folder(path).model()
