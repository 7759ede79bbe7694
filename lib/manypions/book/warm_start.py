"""Start each chapter's kernel as a fork of one process that has done the slow imports.

Every kernel is still a process of its own, and starts from the same state. Jupyter wants a command
to run and a process to watch or kill, so it gets a stand-in that holds a socket to the real kernel.
Whichever of the two ends takes the other with it.
"""

import gc
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

# Not manypions.notebook, which needs a running shell when it is imported.
_SLOW = ("ipykernel.kernelapp", "matplotlib.pyplot", "scipy.stats", "manypions.book.figures.export")
_STAND_IN = """import signal, socket, sys
signal.signal(signal.SIGINT, signal.SIG_DFL)
kernel = socket.socket(socket.AF_UNIX)
kernel.connect(sys.argv[1])
kernel.sendall("\\0".join(sys.argv[2:]).encode())
kernel.recv(1)
"""


@contextmanager
def kernel_command(address: Path, settings: Mapping[str, str]) -> Iterator[list[str]]:
    """A command that takes ipykernel's arguments, with these environment `settings`. Linux only.

    The kernels run in the folder of `address`, a path for a socket. None outlives the context.
    """
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(address))
        listener.listen()
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            cwd=address.parent,
            env={**os.environ, **settings},
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            start_new_session=True,  # Ctrl-C is the builder's to handle
        )
    with server:
        yield [sys.executable, "-I", "-S", "-c", _STAND_IN, str(address)]


def _serve(listener: socket.socket) -> socket.socket | None:
    """Fork for each stand-in, and return its socket in the child. Ends with standard input."""
    for module in _SLOW:
        import_module(module)
    gc.freeze()  # or each kernel would search these modules for garbage, again and again
    kernels = []
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        stand_in, _ = listener.accept()
        if not (child := os.fork()):
            listener.close()
            return stand_in
        kernels.append(child)
        stand_in.close()
    for child in kernels:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    return None


def _become_kernel(stand_in: socket.socket) -> None:
    import fcntl

    from ipykernel.kernelapp import launch_new_instance

    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    if arguments := stand_in.recv(1 << 16).decode():
        # When the other end closes, SIGIO ends this process, however busy it is.
        fcntl.fcntl(stand_in, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(stand_in, fcntl.F_SETFL, os.O_ASYNC)
        launch_new_instance(arguments.split("\0"))


if __name__ == "__main__" and (caller := _serve(socket.socket(fileno=int(sys.argv[1])))):
    _become_kernel(caller)
