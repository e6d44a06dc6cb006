"""Which of a run's values name files, and so must still be found from another folder."""

import os
from pathlib import Path
from typing import Any

#: Any other flag or setting names a file only if its value has a suffix, such as ".csv".
_NAME_FOLDERS = ("paths", "project", "twin")


def anchored(name: str, value: Any, folder: Path) -> Any:
    """A flag's value, with each path that leads somewhere from `folder` made absolute."""
    if isinstance(value, list | tuple):
        return [anchored(name, item, folder) for item in value]
    if isinstance(value, dict):
        return {key: anchored(key, item, folder) for key, item in value.items()}
    if not isinstance(value, str | os.PathLike):
        return value
    path = folder / value
    found = os.path.isfile(path) and path.suffix[1:].isalpha()
    found |= name in _NAME_FOLDERS and os.path.exists(path)
    return os.path.abspath(path) if found else os.fspath(value)
