"""``ecgthesis monitor``: its arguments. The work is in `monitor_follow` and `monitor_files`."""

import argparse
from importlib import import_module
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Try `ecgthesis monitor replay`, which needs no device. Not a medical device."
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def action(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        added = actions.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        added.set_defaults(action=name, module=module)
        return added

    serial = action("serial", "monitor_follow", "follow a board on a serial port")
    serial.add_argument("port", help="such as /dev/ttyUSB0 or COM3")
    serial.add_argument("--baud", type=int, default=115_200, help="(default: %(default)s)")
    bluetooth = action("bluetooth", "monitor_follow", "follow a board over Bluetooth LE")
    bluetooth.add_argument("address", nargs="?", help="(default: the first device named KM)")
    emulator = action("emulator", "monitor_follow", "play a recording to the firmware in QEMU")
    replay = action(
        "replay", "monitor_follow", "play a recording or a dump to the firmware's Python reference"
    )
    for played in (emulator, replay):
        played.add_argument("file", nargs="?", type=Path, help="any ECG file (default: a simulated patient)")
        played.add_argument(
            "--speed", type=float, help="times real time, or inf (default: 1 on a terminal, otherwise inf)"
        )
        _add_reading_options(played)
    for followed in (serial, bluetooth, emulator, replay):
        followed.add_argument(
            "--patient", type=Path, metavar="TOML", help="send these settings to the device"
        )
        followed.add_argument("--database", type=Path, metavar="FILE", help="store alarms and their ECG here")
        followed.add_argument("--record", type=Path, metavar="FILE", help="save the stream as a dump")
        followed.add_argument(
            "--duration", type=float, metavar="S", help="stop after this many seconds of signal"
        )

    patient = action("patient", "monitor_files", "start a patient's file with the default limits")
    patient.add_argument("patient", type=Path, metavar="TOML")
    patient.add_argument("--name", help="a name or a code (default: the file's name)")

    templates = action(
        "templates", "monitor_files", "cut templates from a recording and add them to a patient's file"
    )
    templates.add_argument(
        "file", type=Path, help="the patient's own ECG, best a dump from the same electrodes"
    )
    templates.add_argument(
        "--patient", type=Path, metavar="TOML", required=True, help="made if it is missing"
    )
    for role in ("allowed", "dangerous"):
        templates.add_argument(
            f"--{role}",
            type=float,
            nargs="+",
            action="extend",
            default=[],
            metavar="S",
            help=f"cut the beats at these times as {role} (default: find the shapes that recur)",
        )
    templates.add_argument("--message", help="what the patient sees for the new dangerous templates")
    _add_reading_options(templates)

    alarms = action("alarms", "monitor_files", "list or export the alarms in a database")
    alarms.add_argument("database", type=Path)
    alarms.add_argument("--name", help="only this patient's")
    alarms.add_argument(
        "--export", type=Path, metavar="FOLDER", help="write the list and each ECG strip as CSV"
    )

    check = action("check", "monitor_files", "compare dumps with the firmware's Python reference")
    check.add_argument("dumps", type=Path, nargs="+", metavar="DUMP")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fs", type=float, metavar="HZ", help="the sampling rate, if the file does not say")
    parser.add_argument("--lead", help="a lead's name, or a column's number")


def run(arguments: argparse.Namespace) -> int:
    return int(import_module(f"ecgthesis.cli.{arguments.module}").run(arguments))
