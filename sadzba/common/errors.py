"""The errors that a user sees as a message with no traceback, and the command's exit statuses."""

import errno

EXIT_OK, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_ATTENTION = 0, 1, 2, 3
_PERMANENT = {errno.ENOENT, errno.EACCES, errno.EPERM, errno.ENOSPC, errno.EDQUOT, errno.EROFS,
              errno.ENOTDIR, errno.EISDIR, errno.EEXIST, errno.EFBIG,
              errno.ENAMETOOLONG}  # fmt: skip


class SadzbaError(Exception):
    """The run couldn't finish, through no fault of its input."""

    exit_status = EXIT_FAILED


class InputError(SadzbaError):
    """The input is unusable, and nothing was written."""

    exit_status = EXIT_BAD_INPUT


def is_transient(error: BaseException | None) -> bool:
    """Return whether this is an I/O error that may not happen again on a retry."""
    return isinstance(error, OSError) and error.errno not in _PERMANENT


def describe_error(error: BaseException) -> str:
    """Return the message to show a user. For an I/O error it names the file."""
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}. Fix that and run the command again."
    return str(error)
