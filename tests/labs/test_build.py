import re

import nbformat
import pytest

from ecgthesis import EcgThesisError
from ecgthesis.labs.__main__ import main
from ecgthesis.labs.build import parse_variants
from ecgthesis.labs.exercises import LABS, exercises_of, given_of


@pytest.mark.parametrize("lab", LABS)
def test_a_student_copy_has_the_numbers_and_no_answers(lab, notebook):
    student, solved = (
        "\n".join(cell.source for cell in notebook(lab, 7, flag).cells) for flag in (False, True)
    )
    for text in (student, solved):
        assert not re.search(r"SOLUTION|\{\{|given\[|given_of", text)
        assert re.findall(r"lab\.check\((\w+)\)", text) == list(exercises_of(lab, 7))
    assert all(str(number) in student for number in given_of(lab, 7).values())
    assert student.count("\n    raise NotImplementedError") == len(exercises_of(lab, 7))
    assert "Model answers" in solved and "Model answers" not in student
    assert "**Goals.**" in student and "## Theory" in student and "## Questions to discuss" in student
    assert sum(map(int, re.findall(r"\((\d+) min\)", student))) == 90


def test_the_command_writes_valid_notebooks(tmp_path):
    assert main(["build", "7-8", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.rglob("*.ipynb"))) == 24
    nbformat.validate(nbformat.read(tmp_path / "student/variant-8/lab3_detector.ipynb", 4))


def test_variants_are_numbers_and_ranges():
    assert parse_variants("1, 4-6") == [1, 4, 5, 6]


@pytest.mark.parametrize("text", ["", "seven", "-1", "5-2", "1.5", "10000", "1-999999999", "²"])
def test_a_bad_variant_is_refused(text):
    with pytest.raises(EcgThesisError, match="variant"):
        parse_variants(text)
