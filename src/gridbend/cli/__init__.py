"""The command line: it runs a command, and turns failures into messages and exit codes."""

import gc
import signal
import sys
from typing import Any

from gridbend._util.errors import InputError
from gridbend._util.exiting import exit_now
from gridbend.cli.commands import BAD_INPUT, STOPPED_EARLY, app


def main() -> None:
    def stop_before_solving(*_: object) -> None:
        sys.exit(_fail("interrupted outside the solve; no result was changed", STOPPED_EARLY))

    for stream in (sys.stdout, sys.stderr):  # a name must print under any code page
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop_before_solving)
    code: Any = 0
    is_sweep = sys.argv[1:2] in (["sweep"], ["evaluate"])
    advice = "run the command again" if is_sweep else "--resume goes on from the checkpoint"
    try:
        if "-AMPL" in sys.argv:  # as Pyomo calls a solver that it does not know
            raise InputError("gridbend reads no .nl files. For Pyomo, put `import gridbend` first")
        app()
    except SystemExit as done:
        code = done.code
    except InputError as error:
        code = _fail(f"error: {error}", BAD_INPUT)
    except MemoryError:
        code = _fail(f"error: out of memory; {advice}", STOPPED_EARLY)
    except OSError as error:
        code = _fail(f"error: {error}; {advice}", STOPPED_EARLY)
    gc.freeze()  # or Python would take the model apart, object by object
    exit_now(code or 0)


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
