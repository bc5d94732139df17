"""Make a variant's student copies and solutions from the labs' sources.

In a source, ``# BEGIN SOLUTION`` and ``# END SOLUTION`` enclose what the student writes. A Markdown cell
tagged "answer" is a model answer, and a cell tagged "source" is in neither copy. ``{{name}}`` in text and
``given["name"]`` in code become the variant's numbers.
"""

import re
from pathlib import Path

import nbformat

from ecgthesis.errors import EcgThesisError
from ecgthesis.io.atomic import write_text
from ecgthesis.labs.exercises import LABS, check_variant, given_of

_SOLUTION = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?)\n *# END SOLUTION$", re.MULTILINE | re.DOTALL)
_GIVEN = re.compile(r'\{\{(\w+)\}\}|given\["(\w+)"\]')


def file_stem(lab: str) -> str:
    return f"lab{LABS.index(lab) + 1}_{lab}"


def parse_variants(text: str) -> list[int]:
    """``"7"``, ``"1-25"`` or ``"1,4-6"``."""
    variants: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise EcgThesisError(f"{text!r} names no variants; write 7, 1-25 or 1,4-6")
        variants += range(int(match[1]), check_variant(int(match[2] or match[1])) + 1)
    return variants


def derive(sources: Path, lab: str, variant: int, *, solved: bool) -> nbformat.NotebookNode:
    notebook = nbformat.read(sources / f"{file_stem(lab)}.ipynb", as_version=4)
    numbers = {**given_of(lab, variant), "variant": variant}
    notebook.cells = [cell for cell in notebook.cells if "source" not in cell.metadata.get("tags", ())]
    for cell in notebook.cells:
        text = _GIVEN.sub(lambda match: str(numbers[match[1] or match[2]]), cell.source)
        cell.source = _SOLUTION.sub(
            r"\2" if solved else r"\1# Your code here.\n\1raise NotImplementedError", text
        )
        if "answer" in cell.metadata.pop("tags", ()) and not solved:
            cell.source = "*Your answers:*"
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def build(sources: Path, out: Path, variant: int) -> None:
    """Students' copies and solutions go to separate trees, so that one can be handed out whole."""
    for lab in LABS:
        for folder, solved in (("student", False), ("solutions", True)):
            path = out / folder / f"variant-{variant}" / f"{file_stem(lab)}.ipynb"
            write_text(path, nbformat.writes(derive(sources, lab, variant, solved=solved)) + "\n")
