"""Reading users' files, and writing ours so that a crash leaves no half of one."""

import errno
import os
import secrets
from pathlib import Path

from gateway import limits
from gateway.errors import InputError, LimitError, ServiceError, system_cause
from gateway.locale import say

PathLike = str | os.PathLike[str]


def size_text(size: int) -> str:
    return (
        say("{size} MiB", size=size // limits.MIB)
        if size >= limits.MIB
        else say("{size} KiB", size=size // limits.KIB)
    )


def read_file(path: PathLike, limit: int = limits.DOCUMENT_BYTES) -> bytes:
    """The whole file, unless it is larger than `limit`."""
    try:
        with open(path, "rb") as stream:  # noqa: PTH123 - a Path costs as much as a small file
            size = os.fstat(stream.fileno()).st_size
            data = b"" if size > limit else stream.read(size + 1)
            if len(data) > size:  # a pipe, or a file that is still growing
                data += stream.read(max(limit + 1 - len(data), 0))
    except OSError as error:
        raise InputError(say("cannot read {path}: {error}", path=path, error=system_cause(error))) from error
    if max(size, len(data)) > limit:
        raise LimitError(say("{path} is larger than the limit of {limit}", path=path, limit=size_text(limit)))
    return data


def write_file(path: PathLike, data: bytes, *, mode: int = 0o666) -> None:
    """Replace the file in one step. Raises OSError."""
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        target.write_bytes(data)
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error


def sync_path(path: Path) -> None:
    try:
        # An SMB server flushes a file only for a client that has opened it for writing.
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_WRONLY)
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


def require_writable(folder: Path) -> None:
    """Whether files could be put there, if need be after making it. Nothing is written."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir():
        code = errno.ENOTDIR
    elif not os.access(nearest, os.W_OK | os.X_OK):
        code = errno.EACCES
    elif (space := os.statvfs(nearest)).f_blocks and not space.f_bavail:
        code = errno.ENOSPC
    else:
        return
    cause = system_cause(OSError(code, os.strerror(code)))
    raise ServiceError(say("cannot write to {path}: {cause}", path=folder, cause=cause))
