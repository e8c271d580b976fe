"""Starts the server on the loopback address, and opens the browser."""

import os
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

import waitress
from numba.core import event

from fdtpipe.errors import InputError
from fdtpipe.interview.conversation import Interview
from fdtpipe.interview.server import REQUEST_BYTES, application
from fdtpipe.interview.warm_up import Compiling, warm_up

_LOOPBACK = "127.0.0.1"
_THREADS = 16  # Each tab may have three requests waiting.


def serve(interview: Interview, port: int, browser: bool, announce: Callable[[str], None]) -> None:
    """Serve the interview until it is interrupted. `announce` gets the address as soon as the page is there."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"port {port} cannot be used: {cause}. With --port 0, a free one is taken.") from None
    _, port = listener.getsockname()
    token = secrets.token_urlsafe(32)
    sys.setswitchinterval(0.0002)  # Or a question's many short compiled calls would each wait behind the figures.
    compiling = Compiling()
    ready = threading.Event()
    event.register("numba:compile", compiling)
    server = waitress.create_server(
        application(interview, port, token, compiling, ready),
        sockets=[listener],
        threads=_THREADS,
        max_request_body_size=REQUEST_BYTES,
        max_request_header_size=REQUEST_BYTES // 2,
    )
    serving = threading.Thread(target=server.run, daemon=True)
    serving.start()
    address = f"http://{_LOOPBACK}:{port}/?token={token}"
    announce(address)
    with tempfile.TemporaryDirectory(prefix="fdtpipe-") as private:
        if browser:
            _open(address, Path(private))
        warm_up(interview)
        ready.set()
        while serving.is_alive():
            serving.join(1)  # On Windows, Ctrl-C does not end a wait that has no limit.


def _open(address: str, private: Path) -> None:
    """Open the browser by way of a file that only this user can read, since anyone can see a command's arguments."""
    page = private / "interview.html"
    page.write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0;url={address}"><a href="{address}">Go on</a>'
    )
    threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
