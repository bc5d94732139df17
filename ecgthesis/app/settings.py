"""Every value that the app's user can set, the presets, and the settings file."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from ecgthesis.arrays import check_choice, check_number
from ecgthesis.errors import EcgThesisError
from ecgthesis.simulate import FIGURE_2_4_VARIATION, RECORD_16272, RECORD_16795, BeatShape
from ecgthesis.simulate.rhythm import PATTERNS
from ecgthesis.simulate.waves import WAVE_NAMES

FORMAT = "ecgthesis simulator settings"
VERSION = 1

Settings = dict[str, Any]


@dataclass(frozen=True)
class Field:
    """A number within limits, one of `choices`, or a switch, as the type of `default` says."""

    label: str
    default: float | str | bool
    low: float = 0.0
    high: float = 0.0
    step: float = 1.0
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> float | str | bool:
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise EcgThesisError(f"“{self.label}” must be true or false, not {value!r}")
            return value
        if self.choices:
            return check_choice(self.label.lower(), value, self.choices)
        number = check_number(f"“{self.label}”", value, self.low, self.high)
        if isinstance(self.default, int) and number % 1:
            raise EcgThesisError(f"“{self.label}” must be a whole number, not {number:g}")
        return type(self.default)(number)


#: Label, limits and step of a wave's A, mu, b1 and b2.
WAVE_PARAMETERS = {
    "amplitude_mv": ("amplitude A, mV", -5.0, 5.0, 0.05),
    "centre_s": ("centre μ, s", 0.0, 2.0, 0.005),
    "left_width_s": ("left width b₁, s", 0.001, 0.2, 0.001),
    "right_width_s": ("right width b₂, s", 0.001, 0.2, 0.001),
}


def _of_shape(shape: BeatShape) -> Settings:
    return {
        f"{wave}_{parameter}": float(value)
        for wave in WAVE_NAMES
        for parameter, value in zip(WAVE_PARAMETERS, astuple(shape.waves[wave]), strict=True)
    }


def _wave_fields() -> dict[str, Field]:
    fields, defaults = {}, _of_shape(RECORD_16795)
    for wave in WAVE_NAMES:
        limits = FIGURE_2_4_VARIATION.get(wave, (0.0,) * 4)
        for (parameter, (label, *bounds)), limit in zip(WAVE_PARAMETERS.items(), limits, strict=True):
            key = f"{wave}_{parameter}"
            fields[key] = Field(f"{wave} {label}", defaults[key], bounds[0], bounds[1], bounds[2])
            name = label.partition(",")[0]
            fields[f"{key}_change"] = Field(f"Change of {wave} {name}, ± %", 100 * limit, 0, 50)
    return fields


FIELDS = {
    **_wave_fields(),
    "fs": Field("Sampling rate, Hz", 1000.0, 100, 2000, 50),
    "duration_s": Field("Duration, s", 30.0, 2, 300, 5),
    "seed": Field("Random seed", 0, 0, 999_999),
    "heart_rate_bpm": Field("Heart rate, bpm", 75.0, 20, 240, 5),
    "variability_percent": Field("Change of RR, ± %", 2.0, 0, 50),
    "ventricular_percent": Field("Ventricular beats, %", 0.0, 0, 50, 5),
    "atrial_percent": Field("Atrial beats, %", 0.0, 0, 50, 5),
    "pattern": Field("Pattern", "single", choices=tuple(PATTERNS)),
    "coupling_percent": Field("Coupling, % of RR", 65.0, 30, 90, 5),
    "fibrillation": Field("Atrial fibrillation", False),
    "muscle": Field("Muscle weight", 0.5, 0, 10, 0.1),
    "muscle_deviation_mv": Field("Deviation, mV", 0.1, 0, 2, 0.05),
    "muscle_decay_per_s": Field("Decay m, 1/s", 500.0, 0, 10_000, 50),
    "breathing": Field("Breathing weight", 1.0, 0, 10, 0.1),
    "breathing_mv": Field("Amplitude, mV", 0.15, 0, 2, 0.05),
    "breathing_hz": Field("Breathing rate, Hz", 0.25, 0.05, 2, 0.05),
    "mains": Field("Mains weight", 2.0, 0, 10, 0.1),
    "mains_hz": Field("Mains frequency, Hz", 50.0, 10, 400, 10),
    "mains_rectified": Field("Follow the breath's magnitude", True),
    "electrode": Field("Electrode weight", 0.3, 0, 10, 0.1),
    "shifts_per_minute": Field("Shifts a minute", 6.0, 0, 120),
    # The printed 5/3, on the slider's grid.
    "k_c": Field("Threshold K_C", 1.67, 0, 4, 0.01),
    "c_i": Field("Run length C_i", 10, 0, 30),
    "lobes": Field("Rule", "three lobes", choices=("three lobes", "two lobes")),
    "running": Field("Running threshold", False),
    "detector_input": Field(
        "Signal", "all noises", choices=("clean", "muscle", "breathing", "mains", "all noises")
    ),
    "systolic_mmhg": Field("True systolic, mmHg", 120.0, 60, 260, 5),
    "diastolic_mmhg": Field("True diastolic, mmHg", 80.0, 30, 160, 5),
    "cuff_start_mmhg": Field("Inflate to, mmHg", 170.0, 80, 300, 10),
    "deflation": Field("Deflation", "exponential", choices=("exponential", "linear")),
    "cuff_rate_per_s": Field("Exponential rate, 1/s", 0.07, 0.01, 0.3, 0.01),
    "cuff_fall_mmhg_per_s": Field("Linear fall, mmHg/s", 3.0, 1, 20, 0.5),
    "readings": Field("Readings", 3, 1, 10),
    "zone_low_bpm": Field("Zone from, bpm", 100.0, 40, 200, 5),
    "zone_high_bpm": Field("Zone to, bpm", 120.0, 40, 220, 5),
    "sound": Field("Sound", True),
}
DEFAULTS: Settings = {key: field.default for key, field in FIELDS.items()}

#: What each preset changes from the defaults.
PRESETS: dict[str, Settings] = {
    "Record 16795 (Table 2.1)": {},
    "Record 16272 (Table 2.2)": _of_shape(RECORD_16272),
    "Ventricular extrasystoles": {"ventricular_percent": 20.0},
    "Ventricular bigeminy": {"ventricular_percent": 50.0, "pattern": "bigeminy"},
    "Atrial extrasystoles": {"atrial_percent": 20.0},
    "Atrial fibrillation": {"fibrillation": True, "heart_rate_bpm": 110.0},
    "Bradycardia": {"heart_rate_bpm": 45.0},
    "Tachycardia": {"heart_rate_bpm": 140.0},
    "Heavy noise": {"muscle": 2.0, "breathing": 2.0, "mains": 2.0, "electrode": 2.0},
    "Noises as printed (2.3)": {
        "muscle": 1.0,
        "muscle_decay_per_s": 1.5,
        "breathing_mv": 0.3,
        "mains": 1.0,
        "mains_rectified": False,
    },
}


def check_settings(changes: Mapping[str, object]) -> Settings:
    """The defaults with `changes`, each within its limits."""
    if unknown := [key for key in changes if key not in FIELDS]:
        raise EcgThesisError(f"unknown setting {unknown[0]!r}")
    return DEFAULTS | {key: FIELDS[key].check(value) for key, value in changes.items()}


def dump_settings(settings: Settings) -> bytes:
    return json.dumps({"format": FORMAT, "version": VERSION, "settings": settings}, indent=1).encode()


def parse_settings(content: bytes, name: str) -> Settings:
    """Read a settings file. What it leaves out takes its default."""
    try:
        # Whole numbers as floats: one of 400 digits is then out of range, not an overflow.
        stored = json.loads(content, parse_int=float)
    except (ValueError, RecursionError):
        raise EcgThesisError(f"{name} is not a settings file: it is not JSON") from None
    if not (
        isinstance(stored, dict)
        and stored.get("format") == FORMAT
        and isinstance(stored.get("settings"), dict)
    ):
        raise EcgThesisError(f"{name} is not a settings file of this app")
    if stored.get("version") != VERSION:
        raise EcgThesisError(f"{name} is not of version {VERSION}, the only one that this ecgthesis reads")
    try:
        return check_settings(stored["settings"])
    except EcgThesisError as error:
        raise EcgThesisError(f"{name}: {error}") from None
