"""Serve the simulator with Voilà, to this machine only and behind a token."""

import asyncio
import logging
import os
import secrets
import tempfile
import threading
import webbrowser
from pathlib import Path

import nbformat
import tornado.httpserver
import tornado.ioloop
import tornado.netutil
import tornado.web
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from traitlets import default
from traitlets.config import Config
from voila.app import Voila

from ecgthesis.errors import EcgThesisError

LOOPBACK = "127.0.0.1"
# The browser refuses anything from elsewhere, even if a later Voilà asks for it.
_CONTENT_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"
_ABANDONED_AFTER_S = 600


class _OwnKernel(KernelSpecManager):
    """This Python, even where the user has pointed the name "python3" at another."""

    @default("kernel_dirs")
    def _no_folders(self) -> list[str]:
        return []


class _Server(Voila):
    def listen(self) -> None:
        """Voilà's own cannot take any free port, and opens the browser without the token."""
        try:
            try:
                sockets = tornado.netutil.bind_sockets(self.port, LOOPBACK)
            except OSError as error:
                raise EcgThesisError(f"cannot listen on port {self.port}: {error.strerror}") from None
            tornado.httpserver.HTTPServer(self.app).add_sockets(sockets)
            address = f"http://{LOOPBACK}:{sockets[0].getsockname()[1]}/?token={self.token}"
            self.ioloop = tornado.ioloop.IOLoop.current()
            print(f"The simulator is at {address}\nPress Ctrl+C to stop.", flush=True)
            if self.open_browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            self.ioloop.start()
        finally:
            self.stop()


def _set_xsrf_cookie(request: tornado.web.RequestHandler, notebook: object, cwd: str) -> None:
    """A page that closes needs this cookie to end its kernel, which may hold a serial port."""
    _ = request.xsrf_token


def serve(port: int, settings: Path | None, *, open_browser: bool) -> None:
    """Run until interrupted. Port 0 takes a free one."""
    # Voilà finds templates only on Jupyter's path. Its own asks a CDN for fonts.
    folders = [str(Path(__file__).with_name("jupyter")), os.environ.get("JUPYTER_PATH")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, folders))
    asyncio.set_event_loop(asyncio.new_event_loop())
    config = Config(
        VoilaConfiguration={
            "template": "ecgthesis",
            "prelaunch_hook": _set_xsrf_cookie,
            "kernel_spec_manager_class": _OwnKernel,
            "extension_allowlist": [
                "@voila-dashboards/widgets-manager8",
                "@jupyter-widgets/jupyterlab-manager",
            ],
        },
        KernelManager={"transport_encryption": "auto" if zmq.has("curve") else "disabled"},
        MappingKernelManager={"cull_idle_timeout": _ABANDONED_AFTER_S, "cull_busy": True},
    )
    server = _Server(config=config, log_level=logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        notebook = Path(folder, "simulator.ipynb")
        nbformat.write(_notebook(settings), notebook)
        server.initialize([str(notebook)])
        # After initialize, so that no voila.json of the user's can open the server to others.
        server.port, server.token, server.open_browser = port, secrets.token_hex(24), open_browser
        server.tornado_settings = {
            "allow_remote_access": False,
            "headers": {"Content-Security-Policy": _CONTENT_POLICY},
            # Loopback needs no keep-alive, and a late answer to one would drop the page's connection.
            "ws_ping_interval": 0,
            "log_function": lambda handler: None,
        }
        server.start()


def _notebook(settings: Path | None) -> nbformat.NotebookNode:
    code = (
        "import os\nfrom ecgthesis.app import Simulator\n"
        f"os.chdir({str(Path.cwd())!r})\nSimulator({str(settings) if settings else None!r})"
    )
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code)], metadata={"title": "ECG simulator", "kernelspec": kernel}
    )
