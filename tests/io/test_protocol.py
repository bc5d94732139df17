import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgthesis import EcgThesisError
from ecgthesis.io.protocol import WRAP, Damage, Parser, checksum, encode, escape, unescape

LINES = [encode(number, "S", 2 * number, 0, 2000 + number, 7) for number in range(1, 9)]


def parse(data):
    parser = Parser()
    return [frame.sequence for frame in parser.feed(data) + parser.finish()], parser.damage


def test_the_checksum_is_the_catalogued_crc_16():
    assert checksum(b"123456789") == 0x29B1


def test_a_version_1_line_stays_readable():
    (frame,) = Parser().feed(b"$KM1,9,BEAT,110,284,0,N,-1,0*E738\r\n")
    assert frame == (9, "BEAT", ("110", "284", "0", "N", "-1", "0"))


@pytest.mark.parametrize(
    ("middle", "sequences", "damage"),
    [
        (LINES[1], [1, 2, 3], Damage()),
        (b"# a note\n\n" + LINES[1].replace(b"\r", b""), [1, 2, 3], Damage()),
        (b"ets Jun  8 2016\r\n\xff\x00" + LINES[1], [1, 2, 3], Damage(garbage=2)),
        (b"12:00:01.250 -> " + LINES[1], [1, 2, 3], Damage(garbage=1)),
        (LINES[1][:14], [1, 3], Damage(cut_lines=1, lost_frames=1)),
        (LINES[1].replace(b"2002", b"2003"), [1, 3], Damage(corrupt_lines=1, lost_frames=1)),
        (encode(2, "S", 4, 0, 4096), [1, 3], Damage(corrupt_lines=1, lost_frames=1)),
        (encode(2, "RATE", "many"), [1, 3], Damage(corrupt_lines=1, lost_frames=1)),
        (encode(2, "BATTERY", 80), [1, 2, 3], Damage()),
        (b"", [1, 3], Damage(lost_frames=1)),
        (LINES[1] + LINES[0] + LINES[1], [1, 2, 3], Damage(repeated_frames=2)),
        (encode(0, "START", 0, 250, 1, "board", 0, 0, 0, 0, ""), [1, 0, 3], Damage(lost_frames=2, reboots=1)),
    ],
)
def test_damage_is_counted_and_survived(middle, sequences, damage):
    assert parse(LINES[0] + middle + LINES[2]) == (sequences, damage)


def test_a_wrapping_sequence_is_no_reboot_but_a_step_back_is():
    wrapping = [encode(number, "NO", "busy") for number in (WRAP - 1, 0, 1)]
    assert parse(b"".join(wrapping))[1] == Damage()
    assert parse(LINES[7] + LINES[2])[1] == Damage(lost_frames=3, reboots=1)


def test_another_version_is_named():
    content = b"KM2,0,S,0,0,1"
    with pytest.raises(EcgThesisError, match="version 2"):
        Parser().feed(b"$%s*%04X\n" % (content, checksum(content)))


def test_an_endless_line_takes_no_memory():
    parser = Parser()
    for _ in range(100):
        parser.feed(b"9" * 10_000)
    assert len(parser._unfinished) < 1000
    assert len(parser.feed(LINES[0])) == 1


@given(st.lists(st.binary(max_size=30), min_size=8, max_size=8), st.integers(1, 50))
def test_noise_between_lines_loses_none_however_the_bytes_arrive(noises, step):
    data = b"".join(noise + line for noise, line in zip(noises, LINES, strict=True))
    parser = Parser()
    frames = [frame for at in range(0, len(data), step) for frame in parser.feed(data[at : at + step])]
    assert ([frame.sequence for frame in frames], parser.damage) == parse(data)
    assert len(frames) == len(LINES)


def test_no_flipped_bit_gets_through():
    line = LINES[0].rstrip()
    for bit in range(8 * len(line)):
        flipped = bytearray(line)
        flipped[bit // 8] ^= 1 << bit % 8
        assert parse(bytes(flipped))[0] == []


@given(st.text(st.characters(exclude_categories=["Cc", "Cs"]) | st.sampled_from("$*,%2C"), max_size=20))
def test_any_text_travels_as_one_field(text):
    (frame,) = Parser().feed(encode(0, "ALARM", 1, "irregular", 2, escape(text)))
    assert unescape(frame.fields[3]) == text


def test_a_device_cannot_drive_the_terminal():
    assert "\x1b" not in unescape("%1B[2J")
