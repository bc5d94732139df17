"""``ecgthesis app``."""

import argparse
from pathlib import Path

from ecgthesis.errors import EcgThesisError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--settings", type=Path, metavar="FILE", help="start from a saved settings file")
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: argparse.Namespace) -> int:
    from ecgthesis.app import require

    require("ipywidgets", "ipykernel", "voila")
    from ecgthesis.app.settings import parse_settings

    if not 0 <= arguments.port <= 65_535:
        raise EcgThesisError(f"the port must be from 0 to 65535, not {arguments.port}")
    if arguments.settings:
        parse_settings(arguments.settings.read_bytes(), str(arguments.settings))
    from ecgthesis.app.server import serve

    serve(arguments.port, arguments.settings, open_browser=not arguments.no_browser)
    return 0
