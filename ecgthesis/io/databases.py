"""The PhysioNet databases that the project uses, and where their local copies are."""

import os
from dataclasses import dataclass
from pathlib import Path

# The split by patient of de Chazal and others (2004). It leaves out the four paced records.
DS1 = (
    *("101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122"),
    *("124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230"),
)
DS2 = (
    *("100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210"),
    *("212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234"),
)
PACED = ("102", "104", "107", "217")

_SVDB = tuple(str(number) for number in (*range(800, 813), *range(820, 830), *range(840, 895)))
# Shipped models may learn from the first half of svdb and are reported on the second.
SVDB_TRAINING = _SVDB[0::2]
SVDB_UNSEEN = _SVDB[1::2]

LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
NOISE_RECORDS = ("bw", "em", "ma")


@dataclass(frozen=True)
class Source:
    """A database on PhysioNet, and the files of it that we need."""

    name: str
    version: str
    records: tuple[str, ...]
    annotators: tuple[str, ...] = ("atr",)
    subfolder: str = ""
    other_files: tuple[str, ...] = ()

    @property
    def files(self) -> list[str]:
        suffixes = ("hea", "dat", *self.annotators)
        own = [f"{self.subfolder}{record}.{suffix}" for record in self.records for suffix in suffixes]
        return [*own, *self.other_files]

    def folder(self, root: Path) -> Path:
        return root / self.name / self.version


SOURCES = {
    source.name: source
    for source in (
        Source("mitdb", "1.0.0", tuple(sorted(DS1 + DS2 + PACED))),
        Source("svdb", "1.0.0", _SVDB),
        Source(
            "nstdb",
            "1.0.0",
            tuple(f"{base}e{snr}" for base in ("118", "119") for snr in ("24", "18", "12", "06", "00", "_6")),
            other_files=tuple(f"{noise}.{suffix}" for noise in NOISE_RECORDS for suffix in ("hea", "dat")),
        ),
        Source("qtdb", "1.0.0", ("sel16272", "sel16795"), annotators=("atr", "q1c")),
        Source(
            "ludb",
            "1.0.1",
            tuple(str(number) for number in range(1, 201)),
            annotators=LUDB_LEADS,
            subfolder="data/",
            other_files=("ludb.csv",),
        ),
        Source("incartdb", "1.0.0", tuple(f"I{number:02}" for number in range(1, 76))),
    )
}


def data_root() -> Path:
    """Where downloads go: ``ECGTHESIS_DATA``, or else ``data/physionet`` in the checkout."""
    chosen = os.environ.get("ECGTHESIS_DATA")
    return Path(chosen).resolve() if chosen else checkout_root() / "data" / "physionet"


def checkout_root() -> Path:
    """The checkout that holds the working folder, or else the one that holds this package."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "data" / "published.csv").is_file():
            return folder
    return Path(__file__).resolve().parents[2]
