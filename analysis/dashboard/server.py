"""Serve the dashboard, to this machine only."""

import asyncio
import os
import socket
import sys
import warnings
import webbrowser
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from threading import Thread

from ...iso import InputError
from ...scenarios import Scenario
from . import background

HOST = "127.0.0.1"
NEEDED = ("solara", "solara-assets")
SOLARA_SETTINGS = {
    "SOLARA_APP": f"{__package__}.view",
    "SOLARA_MODE": "production",  # no reloading, and no check that calls solara.dev
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # scripts come from the installed assets, even in an editor's terminal
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "5m",  # a lost page does not play on for a day
}
given: list[Scenario] = []  # Solara imports the view by name, so this is how a scenario reaches it


def serve(scenario: Scenario | None = None, port: int = 8765, open_browser: bool = True) -> None:
    """Offer the presets, and `scenario` first, at http://127.0.0.1:port until Ctrl-C."""
    try:
        for package in NEEDED:
            version(package)
    except PackageNotFoundError:
        raise InputError(f"the dashboard needs {package}; install it with: pip install 'gridnash[app]'") from None
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve on port {port}: {error}; choose another with --port") from None
    with listener:
        given[:] = [] if scenario is None else [scenario]
        os.environ.update(SOLARA_SETTINGS)
        # Solara warns of serving without https, and the user can do nothing about it.
        warnings.filterwarnings("ignore", ".*Cookies with samesite", module="solara")
        import uvicorn
        from solara.server.starlette import app
        from starlette.middleware.trustedhost import TrustedHostMiddleware

        class Server(uvicorn.Server):
            async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
                await asyncio.to_thread(background.end_all)  # Solara trips over a thread that ends as its page closes
                await super().shutdown(sockets)

        url = f"http://{HOST}:{listener.getsockname()[1]}"
        print(f"The dashboard is at {url}. Ctrl-C stops it.", file=sys.stderr, flush=True)
        if open_browser:  # the socket already listens, so the browser waits for the server
            Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        local = TrustedHostMiddleware(app, allowed_hosts=[HOST, "localhost"])
        with suppress(KeyboardInterrupt):
            Server(uvicorn.Config(local, log_level="warning", timeout_graceful_shutdown=2)).run([listener])
        background.end_all()
