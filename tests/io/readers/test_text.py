import gzip
import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgthesis import EcgThesisError, read
from ecgthesis.io.readers import decoding, long_lines, request, table
from ecgthesis.io.writing import write_signal


def comma(value):
    return str(value).replace(".", ",")


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "|", ", ", "   ", ":", "~", " ; "])
@pytest.mark.parametrize("heading", [True, False])
def test_any_separator(read_lines, millivolts, separator, heading):
    rows = [f"{index / 250:.3f}{separator}{value}" for index, value in enumerate(millivolts)]
    recording = read_lines([f"time{separator}ecg"] * heading + rows)
    assert (recording.fs, recording.lead) == (250, "ecg" if heading else "column 2")
    assert_array_equal(recording.signal, millivolts)
    assert not recording.warnings


@pytest.mark.parametrize("row", ["{};{}", "{}\t{}", "{} {}", '"{}","{}"', "{}, {}"])
def test_decimal_commas(read_lines, millivolts, row):
    recording = read_lines(
        [row.format(comma(index / 250), comma(value)) for index, value in enumerate(millivolts)]
    )
    assert recording.fs == 250
    assert_array_equal(recording.signal, millivolts)


@pytest.mark.parametrize(
    ("gain", "offset", "spec"),
    [
        (1, 0, "g"),
        (1, 0, ".3f"),
        (0.3, 1.65, ".3f"),
        (0.3, 1.5, "g"),
        (987.6, 0, ".1f"),
        (987.6, 2000, ".2f"),
    ],
)
def test_one_column_with_decimal_commas_is_not_two(read_lines, millivolts, gain, offset, spec):
    cells = [format(gain * value + offset, spec) for value in millivolts]
    assert_array_equal(read_lines(map(comma, cells), fs=250).signal, np.array(cells, float))


@pytest.mark.parametrize(
    "row", ["{i},{v}", "{v},{i}", "{v},0", "{v},{flag}", "{flag},{v}", "{v},{other}", "{wrap},{v}"]
)
def test_two_columns_of_integers_are_not_one(read_lines, counts, row):
    rows = [
        row.format(i=i, v=v, flag=i // 700 % 2, other=1000 - v, wrap=i % 16) for i, v in enumerate(counts)
    ]
    assert_array_equal(read_lines(rows, fs=250).signal, counts)


def test_commas_in_both_roles_are_refused(read_lines, millivolts):
    with pytest.raises(EcgThesisError, match="both decimals and columns"):
        read_lines(
            [f"{comma(f'{i / 250:.3f}')},{comma(f'{v:.3f}')}" for i, v in enumerate(millivolts)], fs=250
        )


@pytest.mark.parametrize("marks", [",.", ".,", "\u00a0,", "'."])
def test_thousands_marks(read_lines, counts, marks):
    spell = str.maketrans(",.", marks)
    rows = [f"{i:,};{6000 + v:,};{v * 2.5:,.1f}".translate(spell) for i, v in enumerate(counts)]
    assert_array_equal(read_lines(["n;ecg;other", *rows], fs=250).signal, 6000 + counts)


@pytest.mark.parametrize("negative", ["\u2212{}", "({})", "{}-"])
def test_other_minus_signs(read_lines, millivolts, negative):
    cells = [negative.format(-value) if value < 0 else value for value in millivolts]
    assert_array_equal(read_lines(cells, fs=250).signal, millivolts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read_lines, millivolts, encoding, end):
    rows = [f"{4 * index};{comma(value)}" for index, value in enumerate(millivolts[:300])]
    recording = read_lines(["Запись 1", "", "Время, мс;ЭКГ, мВ", *rows], encoding=encoding, end=end)
    assert (recording.fs, recording.unit, recording.lead) == (250, "mV", "ЭКГ, мВ")
    assert_array_equal(recording.signal, millivolts[:300])


@pytest.mark.parametrize(
    "line",
    ["ECG:{}", "ECG: {}", ">ecg:{}", "A0 = {}", "({},)", "b'{}\\r\\n'", "{},", "{};", '"{}"', "\x1b[32m{}\x1b[0m",
     "BPM:72,ECG:{}", "BPM: 72 ECG: {}", "0 1023 {}", '{{"ecg": {}, "ok": 1}}', ">ecg:{}\n>bpm:70", "{}\r\n"],
)  # fmt: skip
def test_what_sketches_print(read_lines, counts, line):
    assert_array_equal(read_lines(map(line.format, counts), fs=250).signal, counts)


@pytest.mark.parametrize("cell", ["{} mV", "{}mV", "{},mV"])
def test_unit_beside_each_value(read_lines, millivolts, cell):
    recording = read_lines(map(cell.format, millivolts), fs=250)
    assert recording.unit == "mV"
    assert_array_equal(recording.signal, millivolts)


@pytest.mark.parametrize("separator", [" ", ",", ", ", ";", "\t"])
def test_all_values_on_one_line(read_lines, millivolts, separator):
    assert_array_equal(
        read_lines(["# a title", separator.join(map(str, millivolts))], fs=250).signal, millivolts
    )


def test_one_line_as_a_list_with_decimal_commas_and_in_blocks(read_lines, millivolts, monkeypatch):
    assert_array_equal(read_lines([millivolts.tolist()], fs=250).signal, millivolts)
    assert_array_equal(read_lines([" ".join(map(comma, millivolts))], fs=250).signal, millivolts)
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 997)
    monkeypatch.setattr(long_lines, "_MOST_CHARACTERS_TO_TURN", 20_000)
    for separator in (", ", " ", ";"):
        assert_array_equal(read_lines([separator.join(map(str, millivolts)), ""], fs=250).signal, millivolts)


def test_signals_in_rows(read_lines, millivolts):
    times = ",".join(["time", *(f"{index / 250}" for index in range(millivolts.size))])
    recording = read_lines([times, ",".join(["II", *map(str, millivolts)])])
    assert (recording.fs, recording.lead) == (250, "II")
    assert_array_equal(recording.signal, millivolts)


@pytest.mark.parametrize("width", [10, 125])
def test_rows_that_are_packets_are_one_signal(read_lines, counts, width):
    recording = read_lines([",".join(map(str, row)) for row in np.tile(counts, 2).reshape(-1, width)], fs=250)
    assert_array_equal(recording.signal, np.tile(counts, 2))
    assert "one signal" in recording.warnings[0]


def test_serial_log_with_its_usual_dirt(read_lines, counts):
    boot = ["=~=~=~=~= PuTTY log 2024.03.05 12:01:02 =~=~=~=~=", "ets Jun  8 2016 00:22:57", "115200",
            "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)", "load:0x3fff0030,len:1184", "ready"]  # fmt: skip
    body = [*counts[:500], *["!"] * 100, *counts[600:900], "", "# note", "BPM: 72", "5?2", *counts[901:]]
    recording = read_lines([*boot, "2", *body, "5"], fs=250)
    expected = counts.astype(float)
    expected[500:600] = expected[900] = np.nan
    assert_array_equal(recording.signal, expected)
    assert recording.warnings == (
        "Skipped as text among the samples: line 910.",
        "Kept as gaps, being damaged: line 911.",
    )


def test_a_log_that_starts_with_the_leads_off(read_lines, counts, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 2000)
    signal = read_lines(["!"] * 5000 + list(counts), fs=250).signal
    assert np.isnan(signal[:5000]).all()
    assert_array_equal(signal[5000:], counts)


@pytest.mark.parametrize("mark", ["nan", "NaN", "n/a", "#N/A", "#DIV/0!", "inf", "!", '""', "-", "null"])
@pytest.mark.parametrize("row", ["{1}", "{0},{1}"])
def test_a_missing_value_keeps_its_place(read_lines, millivolts, mark, row):
    cells = [*millivolts[:100], mark, *millivolts[101:400]]
    recording = read_lines([row.format(*pair) for pair in enumerate(cells)], fs=250)
    assert_array_equal(recording.signal, np.where(np.arange(400) == 100, np.nan, millivolts[:400]))
    assert not recording.warnings


def test_cut_first_and_last_lines_of_a_table(read_lines, counts):
    rows = [f"{828_000_000 + 4000 * index},{value}" for index, value in enumerate(counts)]
    recording = read_lines([rows[0][5:], *rows[1:], "8340"])
    assert recording.fs == 250
    assert_array_equal(recording.signal, counts)


@pytest.mark.parametrize(
    ("above", "row", "below"),
    [
        ("ms,ecg", "{ms},{v}", "Average,530"),
        (",0\n# fs=250", "{i},{v}", ""),
        ("Дата;Время;ЭКГ", "05.03.2024;12:00:{s:06.3f};{v}", ""),
        (",ecg", "0 days 00:00:{s:09.6f},{v}", ""),
        ("", "ECG,{ms},{v}", ""),
        ("", "Time: {ms} ms, ECG: {v}", ""),
        ("| t | ecg |\n|---|---|", "| {s} | {v} |", ""),
    ],
)
def test_tables_of_other_programs(read_lines, counts, above, row, below):
    rows = [row.format(i=i, ms=4 * i, s=i / 250, v=v) for i, v in enumerate(counts)]
    recording = read_lines([above, *rows, below])
    assert recording.fs == 250
    assert_array_equal(recording.signal, counts)


def test_lead_off_flag_makes_a_gap(read_lines, counts):
    rows = [f"{index},{value},{int(100 <= index < 200)}" for index, value in enumerate(counts)]
    recording = read_lines(["sample,adc,lead_off", *rows], fs=250)
    assert recording.lead == "adc"
    assert_array_equal(np.flatnonzero(np.isnan(recording.signal)), np.arange(100, 200))


@pytest.mark.parametrize("name", ["sample", "time", "x"])
def test_an_index_gives_no_rate(read_lines, counts, name):
    with pytest.raises(EcgThesisError, match="--fs"):
        read_lines([f"{name},value", *(f"{index},{value}" for index, value in enumerate(counts))])


@pytest.mark.parametrize(
    "line",
    ["# fs = 250", "Sample rate (Hz),250", "Sampling Frequency: 0.25 kHz", "%Sample Rate = 250 Hz", "4 msec/sample",
     "Interval=\t0.004 s", "Частота дискретизации: 250 Гц", "ECG recorded at 250 Hz",
     "Sampling rate: 250 Hz, notch 50 Hz"],
)  # fmt: skip
def test_rate_in_the_header(read_lines, counts, line):
    recording = read_lines(["Low-pass filter: 40 Hz", "Heart rate: 72", line, "Baud rate 9600", *counts])
    assert recording.fs == 250
    assert_array_equal(recording.signal, counts)


@pytest.mark.parametrize("line", ["Mains: 50 Hz", "ECG filter 0.5-150 Hz", "Heart rate: 72", "Samples: 1500"])
def test_other_numbers_in_the_header_are_no_rate(read_lines, counts, line):
    with pytest.raises(EcgThesisError, match="--fs"):
        read_lines([line, *counts])


def test_two_rates_in_the_header_are_refused(read_lines, counts):
    with pytest.raises(EcgThesisError, match="50 and 250 Hz"):
        read_lines(["ECG sample rate: 250", "ACC sample rate: 50", *counts])


@pytest.mark.parametrize(
    "keys",
    [
        ("Name", "Date of Birth", "Sample Rate,512.508 hertz", "Lead,Lead I", "Unit,µV", "{}"),
        ("Name", "Geburtstag", "Messrate,512,508\u00a0Hertz", "Ableitung,Ableitung I", "Einheit,µV", "{}"),
        (
            "Имя",
            "Дата рождения",
            'Частота замеров,"512,508 герц"',
            "Отведение,Отведение I",
            "Единица,мкВ",
            '"{}"',
        ),
        ("名前", "生年月日", "サンプルレート,512.508ヘルツ", "リード,リード I", "単位,µV", "{}"),
    ],
)
def test_apple_watch_in_any_language(read_lines, millivolts, keys):
    name, birth, rate, lead, unit, cell = keys
    values = (millivolts * 987.654).round(3)
    spell = str if "512.508" in rate else comma
    header = [
        f"{name},Ada Quill",
        f'{birth},"12.04.1988"',
        "Version,1.90",
        'Device,"Watch6,2"',
        rate,
        "",
        "",
        lead,
        unit,
        "",
    ]
    recording = read_lines(header + [cell.format(spell(value)) for value in values])
    assert (recording.fs, recording.lead, recording.unit) == (512.508, "I", "uV")
    assert_array_equal(recording.signal, values)


@pytest.mark.parametrize(
    "title",
    [
        "Ada Quill",
        "Name,Ada Quill",
        "Quill,Ada",
        "n,Ada Quill",
        "patient,ada quill",
        "ECG,Ada Quill",
        "ECG of ada quill",
        "Born,12.04.1988",
    ],
)
@pytest.mark.parametrize("row", ["{1}", "{0},{1}"])
def test_a_name_above_the_data_is_never_shown(read_lines, millivolts, title, row):
    lines = [title, *(row.format(*pair) for pair in enumerate(millivolts[:200]))]
    with pytest.raises(EcgThesisError) as refusal:
        read_lines(lines, fs=250, lead="V9")
    shown = f"{read_lines(lines, fs=250)!r} {str(refusal.value).partition('.csv')[2]}".lower()
    assert "quill" not in shown and "1988" not in shown


def test_opensignals_takes_the_ecg_sensor_and_keeps_lost_frames(read_lines, counts):
    device = {
        "sensor": ["EMG", "ECG"],
        "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "sampling rate": 100,
    }
    rows = [f"{index % 16}\t1\t{value // 2}\t{value}\t" for index, value in enumerate(counts)]
    del rows[300:305]
    recording = read_lines(
        ["# OpenSignals Text File Format", f"# {json.dumps({'a': device})}", "# EndOfHeader", *rows]
    )
    assert (recording.fs, recording.lead, recording.other_leads) == (100, "A2", {})
    assert_array_equal(np.flatnonzero(recording.signal != counts), np.arange(300, 305))


def test_physionet_csv_export(read_lines, millivolts):
    rows = [f"'0:{index / 250:06.3f}',{-value},{value}" for index, value in enumerate(millivolts)]
    recording = read_lines(["'Elapsed time','V5','MLII'", "'hh:mm:ss.mmm','mV','mV'", *rows])
    assert (recording.fs, recording.lead, recording.unit) == (250, "MLII", "mV")
    assert_array_equal(recording.signals, np.column_stack([millivolts, -millivolts]))


def test_leads_come_in_one_unit_and_other_sensors_stay_out(read_lines, millivolts):
    rows = [f"{value},{1000 * value:.0f},{value / 2}" for value in millivolts]
    lines = ["I (mV),V1 (µV),acc_x", *rows]
    recording = read_lines(lines, fs=250)
    assert list(recording.other_leads) == ["V1"]
    assert_allclose(recording.other_leads["V1"], millivolts)
    for lead in ("v1", "V1 (µV)", "2"):
        named = read_lines(lines, fs=250, lead=lead)
        assert (named.lead, named.unit, named.other_leads) == ("V1", "uV", {})
    with pytest.raises(EcgThesisError, match="no lead 'V9'; choose from I, V1, acc_x"):
        read_lines(lines, fs=250, lead="V9")


def test_ambiguous_columns_are_named_and_the_spiky_one_is_taken(read_lines, millivolts):
    rows = [f"{np.sin(index / 100):.4f},{value}" for index, value in enumerate(millivolts)]
    recording = read_lines(["belt,chest", *rows], fs=250)
    assert recording.lead == "chest"
    assert "belt, chest" in recording.warnings[0]


@pytest.mark.parametrize("name", ["a.txt", "a.csv", "a.hea"])
def test_reads_what_the_simulator_writes(tmp_path, millivolts, name):
    write_signal(tmp_path / name, millivolts, 360.0, np.array([100, 300]), np.array(["N", "V"]))
    with warnings.catch_warnings(action="error"):
        recording = read(tmp_path / name)
    assert (recording.fs, recording.unit) == (360, "mV")
    assert_allclose(recording.signal, millivolts, atol=1e-4)


def test_blocks_and_gzip_change_nothing(tmp_path, counts, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 3001)
    monkeypatch.setattr(table, "_PREVIEW_VALUES", 500)
    path = tmp_path / "log.csv.gz"
    path.write_bytes(gzip.compress("".join(f"{4 * i},{v}\r\n" for i, v in enumerate(counts)).encode()))
    assert_array_equal(read(path).signal, counts)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "empty"),
        (["time,ecg"], "no samples"),
        ([f"{value:04X}" for value in range(300, 700)], "no decimal numbers"),
        (["<ecg>", "<v>1</v>", "<v>2</v>", "</ecg>"], "XML"),
        ([json.dumps({"fs": 250, "ecg": list(range(500))})], "JSON"),
        ([json.dumps({"fs": 250, "ecg": list(range(500))}, indent=1)], "JSON"),
        ([f"{i // 2 * 4},{('I', 'II')[i % 2]},{i * 7 % 13}" for i in range(400)], "take turns"),
    ],
)
def test_refusals_name_the_cause(read_lines, lines, cause):
    with pytest.raises(EcgThesisError, match=cause):
        read_lines(lines, fs=250)


def test_the_size_limit(read_lines, counts, monkeypatch):
    monkeypatch.setattr(request, "MOST_SAMPLES", 1000)
    with pytest.raises(EcgThesisError, match="past the limit of 1,000"):
        read_lines(counts, fs=250)


PIECES = [
    "1",
    "20",
    "0",
    "-",
    ".",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\n",
    '"',
    "!",
    "e9",
    "12:01:02",
    " -> ",
    "time",
    "ecg",
    "#",
    "nan",
    "fs=",
    "(",
    ")",
    "é",
]


@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=8).map("".join), max_size=6),
    st.integers(1, 30),
    st.sampled_from([None, 250]),
)
def test_any_text_reads_or_is_refused(tmp_path_factory, lines, repeats, fs):
    path = tmp_path_factory.getbasetemp() / "fuzz.txt"
    path.write_text(
        "\n".join(line.replace("20", str(index * 4)) for index in range(repeats) for line in lines), "utf-8"
    )
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", UserWarning)
            recording = read(path, fs=fs)
    except EcgThesisError as error:
        assert "\n" not in str(error)
    else:
        assert recording.signal.size and not np.isinf(recording.signal).any()
