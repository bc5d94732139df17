import numpy as np
import pytest
import wfdb

from ecgthesis.compendium.studies.wave_marks import ludb_leads, normal_records, read_marks
from ecgthesis.compendium.studies.wave_scores import match_points, summarise

NAN = np.nan


def test_marks_are_grouped_by_beat(tmp_path):
    symbols = list("(N)(t)" + "(p)(N)t)u)")
    wfdb.wrann("made", "ii", 10 * np.arange(1, 17), symbols, write_dir=str(tmp_path))
    np.testing.assert_array_equal(
        read_marks(tmp_path / "made", "ii", 500),
        [[NAN, NAN, NAN, 10, 20, 30, 40, 50, 60], [70, 80, 90, 100, 110, 120, NAN, 130, 140]],
    )


def test_scores_of_a_worked_example():
    points = 1000.0 * np.arange(6)[:, None] + 10 * np.arange(9)
    marks = points.copy()
    marks[:2, :3] = NAN  # The first beat's P is not judged, and the second's is invented.
    points[2:, 0] += [10, -30, 100, NAN]  # At 250 Hz: 40, -120 and 400 ms, and a miss.
    onset = summarise([match_points(marks, points, 250)]).loc["P onset"]
    deviation = np.std([40, -120], ddof=1)
    assert onset.tolist() == pytest.approx([4, 25, 50, 50, -40, deviation, deviation])


def test_ludb_leads_keep_einthovens_law(database):
    first, second, third = (lead.signal for lead in ludb_leads(database("ludb"), ["1"], ["i", "ii", "iii"]))
    assert np.abs(second - first - third).mean() < 0.005
    assert np.ptp(first) == pytest.approx(1.716)


def test_normal_records_have_no_diagnosis(database):
    normal = normal_records(database("ludb"))
    assert {"58", "123", "154"} <= set(normal) and not {"ID", "2", "63", "146"} & set(normal)
