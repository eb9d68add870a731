"""Ctrl-C during compilation. Python handles a signal only between calls, and one call to LLVM can take seconds."""

import os
import signal
import socket
import sys
import threading
import time

INTERRUPTED = 130
_GRACE_SECONDS = 0.4


def _compiling() -> bool:
    jit = sys.modules.get("rands_kernels.base.jit")
    return bool(getattr(jit, "in_progress", None))


def _watch(reader: socket.socket, _writer: socket.socket) -> None:
    while True:
        if signal.SIGINT in reader.recv(64):
            time.sleep(_GRACE_SECONDS)
            if _compiling():  # the cache is written by renaming and a study's store by transactions, so this is safe
                print("Interrupted while compiling.", file=sys.stderr, flush=True)
                os._exit(INTERRUPTED)


def end_compilation_on_ctrl_c() -> None:
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=_watch, args=(reader, writer), daemon=True).start()
