import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgthesis
from ecgthesis.io.dump import Dump, is_dump, load_dump, read_dump
from ecgthesis.io.protocol import WRAP, Fault, encode

NAN = np.nan


def signal_of(*lines):
    return Dump.parse(b"".join(lines)).recording().signal


def test_read_opens_a_dump_and_the_default_detector_finds_the_devices_beats(checkout):
    path = checkout / "data" / "dumps" / "sinus.txt"
    recording = ecgthesis.read(path)
    assert recording.fs == 250
    np.testing.assert_array_equal(recording.signal, read_dump(path).signal)
    on_device, beats = load_dump(path).beats(), ecgthesis.detect_beats(recording.signal, recording.fs)
    assert len(on_device) >= 17
    assert np.abs(on_device[:, None] - beats).min(axis=1).max() < 15


def test_lost_samples_and_a_lead_off_are_gaps_of_their_true_length():
    lines = (
        encode(0, "S", WRAP - 1, 0, 1, 2),
        encode(2, "S", 3, 0, 5),
        encode(3, "S", 4, int(Fault.LEAD_OFF), 9),
    )
    np.testing.assert_array_equal(signal_of(*lines), [1, 2, NAN, NAN, 5, NAN])


@pytest.mark.parametrize("later", [encode(1, "S", 0, 0, 5), encode(51, "S", 2_000_000_000, 0, 5)])
def test_a_reboot_or_an_impossible_jump_is_one_second(later):
    signal = signal_of(encode(50, "S", 1000, 0, 1), later)
    assert (signal.size, signal[0], signal[-1]) == (252, 1, 5)


def test_is_dump(checkout):
    content = (checkout / "data" / "dumps" / "sinus.txt").read_bytes()
    assert is_dump(content[1000:2000])
    assert not is_dump(b"time,ecg\n0,$KM\n")
    from_powershell = content.decode().encode("utf-16")
    assert is_dump(from_powershell[:4095])
    assert Dump.parse(from_powershell).frames == Dump.parse(content).frames


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "no intact frame"), (encode(0, "NO", "busy"), "no samples")]
)
def test_a_dump_with_nothing_in_it_says_so(tmp_path, content, cause):
    (tmp_path / "dump").write_bytes(content)
    with pytest.raises(ecgthesis.EcgThesisError, match=cause):
        read_dump(tmp_path / "dump")


@given(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 200), st.binary(max_size=8)), max_size=8))
def test_damage_never_invents_a_sample(checkout, edits):
    content = (checkout / "data" / "dumps" / "sinus.txt").read_bytes()[:12_000]
    whole, damaged = Dump.parse(content).recording().signal, bytearray(content)
    for at, length, inserted in edits:
        damaged[400 + at : 400 + at + length] = inserted
    signal = Dump.parse(bytes(damaged)).recording().signal
    known = np.isfinite(signal)
    np.testing.assert_array_equal(signal[known], whole[: signal.size][known])
