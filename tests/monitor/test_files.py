"""Patients' files and the physician's database."""

import csv
import sqlite3
import stat
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgthesis import EcgThesisError
from ecgthesis.device.settings import Settings
from ecgthesis.monitor import AlarmStore, read_patient
from ecgthesis.monitor.patient import new_patient_file, parse_patient
from ecgthesis.monitor.store import KeptAlarm

ALARM = KeptAlarm(
    "P-1", "paroxysm", 170, "Sit", "2025-01-01T00:00:00+00:00", "port", 1, 2, 3, np.arange(2000)
)
TEMPLATE = f'[[templates]]\nrole = "allowed"\npoints = {[1] * 32}\n'


def test_a_new_file_holds_the_papers_limits():
    patient = parse_patient(new_patient_file('Анна "А"'))
    assert patient == parse_patient("""name = 'Анна "А"'""")
    assert list(patient.settings.values.values())[:7] == [90, 60, 150, 5, 30, 200, 200]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[alarms.tachicardia]\nlimit = 100", "tachicardia.*choose from tachycardia"),
        ("[alarms.tachycardia]\nlimt = 100", "limt"),
        ("[alarms]\ntachycardia = 100", "must be a table with limit"),
        ("[alarms.tachycardia]\nlimit = 50", r"bradycardia \(60\) must be below"),
        ("[alarms.tachycardia]\nlimit = true", "whole number"),
        ("[alarms.paroxysm]\nlimit = 999", "from 0 to 300"),
        (f'[alarms.paroxysm]\nmessage = "{"я" * 49}"', "98 bytes"),
        ('[alarms.paroxysm]\nmessage = "a\\nb"', "one line"),
        ('[detector]\nmethod = "best"', "default, thesis"),
        ("version = 2", "version 2"),
        (TEMPLATE * 9, "8 .* at most"),
        (TEMPLATE.replace("[1, ", "["), "32 points"),
        (TEMPLATE.replace("allowed", "fine"), "role of template 1"),
        ("= 1", "line 2"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(f'name = "P"\n{text}', encoding="utf-8-sig")
    with pytest.raises(EcgThesisError, match=rf"p\.toml: .*{cause}"):
        read_patient(tmp_path / "p.toml")


@given(st.data(), st.sampled_from(["-1", "0", "7", "1.5", "nan", '"x,%"', "[]", "{}", "true", "1979-05-27"]))
def test_whatever_a_file_may_hold_the_device_accepts(data, value):
    lines = (new_patient_file("P") + "k_c = 1.5\nc_i = 5\nlobes = 2\n" + TEMPLATE).splitlines()
    at = data.draw(st.sampled_from([at for at, line in enumerate(lines) if " = " in line]))
    lines[at] = f"{lines[at].partition(' = ')[0]} = {value}"
    with suppress(EcgThesisError):
        patient, on_device = parse_patient("\n".join(lines)), Settings()
        for command in patient.settings.commands():
            on_device.apply(command)
        assert on_device == patient.settings


def test_the_database_is_private_versioned_and_takes_an_alarm_once(tmp_path):
    path = tmp_path / "new" / "alarms.db"
    with AlarmStore(path) as store:
        assert [store.add(ALARM), store.add(ALARM), store.add(replace(ALARM, boot=9))] == [True, False, True]
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.chmod(0o644)
    with AlarmStore(path) as store:
        np.testing.assert_array_equal(store.alarms("P-1")[1].strip, ALARM.strip)
        assert store.alarms("' OR 1 --") == {}
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(EcgThesisError, match="schema version 2"):
        AlarmStore(path)


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "notes").write_text("not a database, but long enough to be read as one\n" * 5)
    with closing(sqlite3.connect(tmp_path / "other")) as database:
        database.execute("CREATE TABLE alarms (x)")
    for path in list(tmp_path.iterdir()):
        before = path.read_bytes(), path.stat().st_mode
        with pytest.raises(EcgThesisError, match="not a database"):
            AlarmStore(path)
        assert (path.read_bytes(), path.stat().st_mode) == before
    with pytest.raises(EcgThesisError, match="no database"):
        AlarmStore(tmp_path / "missing", create=False)


def test_an_export_keeps_text_as_text_and_overwrites_nothing(tmp_path):
    with AlarmStore(tmp_path / "alarms.db") as store:
        store.add(replace(ALARM, patient="../x", message='=HYPERLINK("a","b")'), lost=3)
        assert store.export(tmp_path / "out") == 1
        with pytest.raises(EcgThesisError, match="not an empty folder"):
            store.export(tmp_path / "out")
    (row,) = csv.DictReader((tmp_path / "out" / "alarms.csv").read_text().splitlines())
    assert (row["patient"], row["message"]) == ("../x", """'=HYPERLINK("a","b")""")
    assert "../x,1,2,3," in (tmp_path / "out" / "overflows.csv").read_text()
    assert {stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "out").iterdir()} == {0o600}
