"""Who may write a named output, and who may read it afterwards. An output is a new file, so the system cannot say."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from pathlib import PurePath

from ..errors import SugrollError
from .text import shown

SHARED_FOLDER = stat.S_ISVTX | stat.S_IWOTH  # as /tmp, where anyone can leave a link
ACCESS_LIST = "system.posix_acl_access"
PRIVATE = 0o600


def checked(path: str) -> os.stat_result | None:
    """The status of the file that an output will replace, if there is one. It raises what ``> path`` would."""
    folder, name = os.path.split(path)
    if name in ("", ".", ".."):
        raise SugrollError(f"{shown(path)} names a folder; name a file in it")
    os.stat(folder or ".")
    try:
        status = os.stat(path)
    except FileNotFoundError:
        status = None
    _check_links(path)
    if status is None:
        if os.path.islink(path):
            return checked(os.path.join(folder, os.readlink(path)))
    # The superuser could write it, but a file that nobody may write was meant to be kept.
    elif stat.S_ISREG(status.st_mode) and not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise SugrollError(f"{shown(path)} is read-only; name another file, or allow writing with chmod")
    return status


def _check_links(path: str) -> None:
    """Linux's rule for protected links, whether or not it is switched on."""
    for link in filter(os.path.islink, (PurePath(path), *PurePath(path).parents)):
        folder = os.stat(link.parent)
        trusted = (os.geteuid(), folder.st_uid)
        if folder.st_mode & SHARED_FOLDER == SHARED_FOLDER and os.lstat(link).st_uid not in trusted:
            raise SugrollError(f"{shown(str(link))} is another user's link in a shared folder; name another file")
        _check_links(os.path.join(link.parent, os.readlink(link)))


def inherit(descriptor: int, path: str) -> bool:
    """Give a new file the owner, group, mode and access list of another. False if this user cannot."""
    old = os.stat(path)
    try:
        new = os.fstat(descriptor)
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.fchown(descriptor, old.st_uid, old.st_gid)
    except OSError:
        return False
    with contextlib.suppress(OSError, AttributeError):  # not every system has them
        os.removexattr(descriptor, ACCESS_LIST)  # the folder's default
    with contextlib.suppress(OSError, AttributeError):
        os.setxattr(descriptor, ACCESS_LIST, os.getxattr(path, ACCESS_LIST))
    with contextlib.suppress(PermissionError):  # a disk whose modes are set when it is mounted
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    return True


def overwrite(path: str, descriptor: int) -> None:
    """Copy a finished file into an old one, which keeps its owner. The room is claimed before a byte changes."""
    size, target = os.fstat(descriptor).st_size, os.open(path, os.O_WRONLY | os.O_NOFOLLOW)
    try:
        before, done = os.fstat(target).st_size, 0
        if size > before:
            try:
                os.posix_fallocate(target, before, size - before)
            except OSError as error:
                os.ftruncate(target, before)
                if error.errno != errno.EOPNOTSUPP:
                    raise
        while sent := os.sendfile(target, descriptor, done, size - done):
            done += sent
        os.ftruncate(target, size)
        os.fsync(target)
    finally:
        os.close(target)
