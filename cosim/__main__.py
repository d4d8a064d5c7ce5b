"""The ``cosim`` command, and ``python -m cosim``."""

import _thread
import signal
import sys
import threading
from typing import Any

INTERRUPTED = 130


def main() -> None:
    """Run the command line, so that Ctrl-C gives no traceback wherever it strikes.

    Within an import or the compiler, it may come out as any other error, or be dropped.
    """
    pressed = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def dropped(unraisable: Any) -> None:
        nonlocal pressed
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            pressed = True
            again = threading.Timer(0.05, _thread.interrupt_main)
            again.daemon = True
            again.start()
        elif not pressed:
            sys.__unraisablehook__(unraisable)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = dropped
    try:
        from cosim import cli

        cli.main()
    except SystemExit:
        raise
    except BaseException as error:
        if not pressed and not isinstance(error, KeyboardInterrupt):
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # What is left is tidying up.


if __name__ == "__main__":
    main()
