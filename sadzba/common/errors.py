"""The failures that a user is told about in words, with no traceback."""

import errno

SETTLED, FAILED, UNUSABLE, ATTENTION = 0, 1, 2, 3
_LASTING = {errno.ENOENT, errno.EACCES, errno.EPERM, errno.ENOSPC, errno.EDQUOT, errno.EROFS,
            errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.EFBIG, errno.ENAMETOOLONG}  # fmt: skip


class SadzbaError(Exception):
    """The run couldn't finish, through no fault of its input."""

    exit_status = FAILED


class InputError(SadzbaError):
    """The input is unusable, and nothing was written."""

    exit_status = UNUSABLE


def may_pass(error: BaseException | None) -> bool:
    """Whether it is an I/O fault that another try might not meet."""
    return isinstance(error, OSError) and error.errno not in _LASTING


def in_words(error: BaseException) -> str:
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}. Mend that and run the command again."
    return str(error)
