"""Ending a command that does not heed Ctrl-C, as when a plug-in is deep in compiled code."""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator

GRACE = 3.0  # seconds that a command has to stop in good order


@contextlib.contextmanager
def watchdog(last_words: Callable[[], None]) -> Iterator[None]:
    """End the process with status 1 if the block goes on for long after Ctrl-C.

    That is safe, since saved work survives a kill, and workers do not outlive their parent.
    """
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    ended = threading.Event()

    def watch() -> None:
        with listener:
            # Python writes each signal's number here at once, long before any handler may run.
            while numbers := listener.recv(64):
                if signal.SIGINT in numbers and not ended.wait(GRACE):
                    try:
                        last_words()
                    finally:
                        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    earlier = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(earlier)
        sender.close()
