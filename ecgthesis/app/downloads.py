"""Files that the browser saves. They travel inside their links, which works in Voilà and JupyterLab alike."""

import base64
import io
import tempfile
import zipfile
from html import escape
from pathlib import Path

from ecgthesis.app.simulation import Simulation
from ecgthesis.io.writing import write_signal

SUFFIX_OF_FORMAT = {"text": ".txt", "CSV": ".csv", "WFDB": ".hea"}


def stage_file(simulation: Simulation, stage: str, file_format: str) -> tuple[str, bytes]:
    """A name and its content. CSV and WFDB hold the true beats too; WFDB's files come as one ZIP."""
    name = f"ecg-{stage.replace(' ', '-')}"
    with_beats = stage != "one beat" and file_format != "text"
    beats, labels = (simulation.ecg.beats, simulation.ecg.labels) if with_beats else (None, None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name + SUFFIX_OF_FORMAT[file_format])
        files = write_signal(path, simulation.signal(stage), simulation.fs, beats, labels)
        if file_format != "WFDB":
            return path.name, path.read_bytes()
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in files:
                archive.write(file, file.name)
    return f"{name}.zip", packed.getvalue()


def data_address(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def link(text: str, name: str, content: bytes) -> str:
    address = data_address(content, "application/octet-stream")
    return f'<a class="ecg-button" download="{escape(name)}" href="{address}">{escape(text)}</a>'
