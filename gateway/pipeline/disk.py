"""Making a change to a file or a folder outlast a power cut."""

import errno
import os
from pathlib import Path


def sync_path(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except PermissionError:  # a drop box may be written to but not read; on Linux, sync waits
        os.sync()
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL or not path.is_dir():  # some network shares cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def make_folder(path: Path, mode: int = 0o777) -> None:
    """With any parents that are missing, each of which is an entry that could be lost."""
    missing = [each for each in (path, *path.parents) if not each.exists()]
    path.mkdir(mode, parents=True, exist_ok=True)
    for each in missing:
        sync_path(each.parent)
