"""Files that only their owner may read, for they hold health data or secrets."""

import os
import stat
from contextlib import suppress
from pathlib import Path

FILE_MODE, FOLDER_MODE = 0o600, 0o700


def private_opener(path: str, flags: int) -> int:
    """For the `opener` of `open`."""
    return os.open(path, flags, FILE_MODE)


def make_private_folder(folder: Path) -> None:
    """With any parents that are missing. One that exists is left as it is."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(FOLDER_MODE, exist_ok=True)


def make_private_file(path: Path) -> None:
    """One that exists is not even opened: closing it would drop every lock that this process has on it."""
    with suppress(FileExistsError), open(path, "xb", opener=private_opener):
        pass


def write_private(path: Path, data: bytes) -> None:
    with open(path, "wb", opener=private_opener) as file:
        file.write(data)


def is_open_to_all(path: Path) -> bool:
    """Whether any user may read the file, or enter the folder. A group is its owner's deliberate choice."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    wanted = stat.S_IXOTH if stat.S_ISDIR(mode) else stat.S_IROTH
    return os.name == "posix" and bool(mode & wanted)
