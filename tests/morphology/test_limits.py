import math

import pytest

from ecgthesis import EcgThesisError
from ecgthesis.morphology import TABLE_1_1, Limits


def test_only_values_outside_their_range_are_flagged():
    flags = TABLE_1_1.flags({"P": 0.25, "ST": -0.15, "T": math.nan}, {"QRS": 0.13, "P": 0.14 - 0.07, "PQ": 9})
    assert [str(flag) for flag in flags] == [
        "QRS duration 0.130 s is above 0.1 s",
        "ST amplitude -0.150 mV is below -0.1 mV",
    ]


def test_limits_change_by_text():
    changed = TABLE_1_1.changed("qrs_duration_s=0.06:0.12", " t_amplitude_mv = :1.5")
    assert changed == Limits(qrs_duration_s=[0.06, 0.12], t_amplitude_mv=(-math.inf, 1.5))
    assert not changed.flags({"T": -3}, {"QRS": 0.11})


@pytest.mark.parametrize(
    "text",
    [
        "",
        "qt_s=1:2",
        "p_duration_s",
        "p_duration_s=1",
        "p_duration_s=a:b",
        "p_duration_s=2:1",
        "p_duration_s=nan:1",
    ],
)
def test_a_bad_limit_is_refused(text):
    with pytest.raises(EcgThesisError):
        TABLE_1_1.changed(text)
