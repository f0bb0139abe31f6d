"""The JavaScript that draws the charts.

vl-convert takes two seconds to bundle it, so it is kept in the user's cache.
"""

import atexit
import hashlib
import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pytics_sql._base.errors import PyticsError
from pytics_sql._base.files import whole

_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"

_started: list[subprocess.Popen[bytes]] = []


def prepare_report() -> None:
    """If the cache is cold, start on the script now, in a process that takes its memory with it."""
    if _started or script.cache_info().currsize or _cached() or not sys.executable:
        return
    with suppress(OSError):
        line, nothing = [sys.executable, "-P", "-c", _BUNDLE], subprocess.DEVNULL
        _started.append(
            subprocess.Popen(line, stdin=nothing, stdout=subprocess.PIPE, stderr=nothing)
        )


@cache
def script() -> str:
    if found := _cached():
        return found.decode()
    import vl_convert  # slow to load, and not needed once the cache is warm

    made = _prepared() or vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]
    with suppress(OSError, RuntimeError, PyticsError), whole(_cache_file()) as partial:
        partial.write_bytes(_seal(made) + b"\n" + made)
    return made.decode()


def _prepared() -> bytes:
    if not _started:
        return b""
    process = _started.pop()
    made, _ = process.communicate()
    return b"" if process.returncode else made


@atexit.register
def _abandon() -> None:
    for process in _started:
        process.kill()
        process.communicate()


def _cached() -> bytes:
    """The script, or nothing if the cache is absent or damaged."""
    try:
        seal, _, found = _cache_file().read_bytes().partition(b"\n")
    except (OSError, RuntimeError):  # the second where there is no home folder
        return b""
    return found if seal == _seal(found) else b""


def _seal(content: bytes) -> bytes:
    return f"// sha256 {hashlib.sha256(content).hexdigest()}".encode()


def _cache_file() -> Path:
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    named = Path(os.environ.get("XDG_CACHE_HOME", ""))
    folder = named if named.is_absolute() else Path.home() / usual
    return folder / "pytics-sql" / f"vl-convert-{version('vl-convert-python')}.js"
