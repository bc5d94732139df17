import pytest

from ecgthesis.labs.build import derive


@pytest.fixture(scope="session")
def notebook(checkout):
    """``notebook("detector", 7, solved=True)``"""
    return lambda lab, variant, solved: derive(checkout / "notebooks" / "labs", lab, variant, solved=solved)
