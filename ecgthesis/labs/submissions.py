"""Find and read the notebooks that students hand in, and the roster of their variants."""

import ast
import csv
import hashlib
import json
import re
import unicodedata
import warnings
from dataclasses import dataclass
from pathlib import Path

from ecgthesis.errors import EcgThesisError
from ecgthesis.labs.build import file_stem, parse_variants
from ecgthesis.labs.exercises import LABS

_OPENING = re.compile(
    rf"""Lab\(\s*["']({"|".join(LABS)})["']\s*,\s*(?:variant\s*=\s*)?([0-9]{{1,4}})\s*,?\s*\)"""
)


@dataclass(frozen=True)
class Submission:
    """Only the code is read: a notebook's outputs and metadata prove nothing."""

    lab: str
    variant: int
    cells: tuple[str, ...]

    @classmethod
    def read(cls, path: Path) -> "Submission":
        try:
            stored = json.loads(path.read_bytes())["cells"]
            cells = tuple("".join(cell["source"]) for cell in stored if cell["cell_type"] == "code")
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise EcgThesisError("this is not a readable notebook") from None
        opening = _OPENING.search("\n".join(cells))
        if not opening:
            raise EcgThesisError('the line lab = Lab("…", variant=…) is missing')
        return cls(opening[1], int(opening[2]), cells)

    @property
    def seed(self) -> int:
        """The same code always meets the same inputs, and pasting their answers into it changes them."""
        return int.from_bytes(hashlib.sha256(json.dumps(self.cells).encode()).digest())

    def outlines(self, names: list[str]) -> dict[str, str]:
        """The code of these functions without its comments, numbers and choice of names."""
        outlines = {}
        for cell in self.cells:
            try:
                with warnings.catch_warnings(action="ignore"):
                    tree = ast.parse(cell)
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                continue
            for node in tree.body:
                if isinstance(node, ast.FunctionDef) and node.name in names:
                    body = node.body[1:] if ast.get_docstring(node) else node.body
                    parts = (part for statement in body for part in ast.walk(statement))
                    outlines[node.name] = " ".join(
                        getattr(part, "attr", type(part).__name__) for part in parts
                    )
        return outlines


def find(folder: Path) -> list[tuple[str, Path]]:
    """Each notebook with its student: the name of its subfolder, or else of the file less the lab's name."""
    if not folder.is_dir():
        raise EcgThesisError(f"{folder} is not a folder of submissions")
    found = []
    for path in sorted(folder.rglob("*.ipynb")):
        parts = path.relative_to(folder).parts
        if not any(part.startswith(".") or part == "__MACOSX" for part in parts):
            bare = re.sub("|".join(map(file_stem, LABS)), "", path.stem).strip("_- ") or path.stem
            found.append((_name(parts[0] if len(parts) > 1 else bare), path))
    if not found:
        raise EcgThesisError(f"{folder} holds no notebook (.ipynb)")
    return found


def read_roster(path: Path) -> dict[str, int]:
    """Each student's variant, from a CSV with the columns ``student`` and ``variant``."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except UnicodeDecodeError:
        raise EcgThesisError(f"{path} is not UTF-8; save it as “CSV UTF-8”") from None
    rows = csv.DictReader(lines, delimiter=";" if lines and ";" in lines[0] else ",", restval="")
    rows.fieldnames = [name.strip().lower() for name in rows.fieldnames or ()]
    if not {"student", "variant"} <= set(rows.fieldnames):
        raise EcgThesisError(f"{path} must have the columns student and variant")
    roster: dict[str, int] = {}
    for row in rows:
        student, variant = _name(row["student"]), row["variant"].strip()
        if not (student or variant):
            continue
        if not variant.isdigit() or not student or student in roster:
            raise EcgThesisError(f"{path}, line {rows.line_num}: give each student once, with one variant")
        roster[student] = parse_variants(variant)[0]
    return roster


def _name(text: str) -> str:
    """macOS spells й in a file's name with two characters."""
    return unicodedata.normalize("NFC", text).strip()
