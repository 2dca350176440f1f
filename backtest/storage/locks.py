"""One writer at a time, among threads and processes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from backtest.errors import SettingsError

WAIT = 1.0  # seconds, for a holder that is only looking, or is about to let go


@contextlib.contextmanager
def locked(lock_file: Path, target: Path) -> Iterator[None]:
    """Keep every other writer from the target, or refuse if one has it.

    The operating system holds the lock and drops it with the process, so a lock file that a kill
    has left behind blocks nobody.
    """
    import filelock  # here, so that help is quick

    lock = filelock.FileLock(lock_file, timeout=WAIT)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise SettingsError(
            f"{target} is in use by another run or save. Wait for it, or choose another name."
        ) from None
    except PermissionError as error:
        raise SettingsError(f"Cannot write to {target}: {error.strerror}.") from None
    try:
        yield
    finally:
        # Removed while it is held, or it could be taken from under the next holder. Windows
        # forbids that, and there the library removes it.
        with contextlib.suppress(OSError):
            lock_file.unlink()
        lock.release()
