"""The entry point: parse, dispatch, and turn errors into one message and an exit status."""

from __future__ import annotations

import codecs
import gc
import io
import logging
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any, NoReturn

from backtest.cli import parser
from backtest.cli.watchdog import watchdog
from backtest.errors import SettingsError
from backtest.options.commands import flag
from backtest.options.reading import checked
from backtest.storage.folders import UNFINISHED
from data_loaders.errors import DataError, printable
from strategies.backends import interrupts
from strategies.errors import InputError, SolveError

log = logging.getLogger("backtest")


def script() -> NoReturn:
    _restart_if_ascii()
    status = main()
    if status and interrupts.has_stragglers():
        sys.stdout.flush()
        os._exit(status)
    gc.freeze()  # or Python spends most of a second on sweeping up before it exits
    sys.exit(status)


def _restart_if_ascii() -> None:
    """Start again in UTF-8 mode if Python takes arguments and file names for ASCII.

    Otherwise a Chinese name on the command line would not match the same name in a file, and no
    folder could be named after it. The terminal keeps its encoding, and so gets escapes.
    """
    is_ascii = codecs.lookup(sys.getfilesystemencoding()).name == "ascii"
    if not is_ascii or os.environ.get("PYTHONUTF8") == "1":
        return
    environment = {"PYTHONIOENCODING": "ascii:backslashreplace", **os.environ, "PYTHONUTF8": "1"}
    os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], environment)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 when done, 2 if the user's input is at fault, and 1 otherwise."""
    argv = list(sys.argv[1:] if argv is None else argv)
    _set_up_output()
    options: dict[str, Any] = {}
    try:
        given = parser.parse(argv or ["--help"])
        command = given.pop("command")
        more = {"command": _reproducing(argv)}
        if "runs" in given:
            more["runs"] = given.pop("runs")
        options = checked(command, given, spelling=flag) | more

        with watchdog(lambda: _report_stop("Interrupted", options)), interrupts.remembered():
            from backtest.cli.commands import handle

            handle(command, options)
    except (SettingsError, DataError, InputError) as error:
        log.error("%s", error)
        return 2
    except SolveError as error:
        log.error("No solver reached an accurate optimum: %s.", error)
        return 1
    except BrokenPipeError:
        return 1
    except BrokenExecutor as error:
        afresh = " There is nothing to resume, so give the same command again."
        log.error("%s.%s", error, _how_to_resume(options) or afresh)
        return 1
    except (OSError, KeyboardInterrupt) as error:
        _report_stop(str(error) or "Interrupted", options)
        return 1
    return 0


def _report_stop(reason: str, options: dict[str, Any]) -> None:
    log.error("%s.%s", reason, _how_to_resume(options))


def _reproducing(argv: list[str]) -> str:
    """The command, without the flags that name its own folder."""
    words = [
        word
        for before, word in zip(["", *argv], argv, strict=False)
        if before != "--out" and word.partition("=")[0] not in ("--out", "--resume")
    ]
    return _quoted(["python", "-m", "backtest", *words])


def _quoted(words: list[str]) -> str:
    """Join words into a command for this system's shell. cmd.exe knows no single quotes."""
    if sys.platform == "win32":
        return subprocess.list2cmdline(words)
    return " ".join(map(_posix_word, words))


def _posix_word(word: str) -> str:
    """Quote one word for a POSIX shell.

    A name that is not UTF-8 is written as $'...', from which the shell gets its bytes back.
    """
    if printable(word) == word:
        return shlex.quote(word)
    escaped = word.replace("\\", "\\\\").replace("'", "\\'")
    return f"$'{printable(escaped)}'"


def _how_to_resume(options: dict[str, Any]) -> str:
    if "out" not in options or not (Path(options["out"]).expanduser() / UNFINISHED).is_file():
        return ""
    out = _quoted([str(options["out"])])
    return f" The finished work is saved. To go on:\n  {options['command']} --out {out} --resume"


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr)


def _set_up_output() -> None:
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for consoles without Chinese
