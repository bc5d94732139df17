"""Which records the classifier may learn from.

MIT-BIH and svdb are split in `ecgthesis.io.databases`. All of afdb and of incartdb is unseen.
"""

from ecgthesis.io.annotated import Database

FOLDS = 4

PACED_TRAINING, PACED_UNSEEN = ("102", "104", "217"), ("107",)
LUDB_TRAINING, LUDB_UNSEEN = (Database("ludb").records[first::2] for first in (0, 1))

LTAFDB_UNSEEN = Database("ltafdb").records[3::4]
LTAFDB_TRAINING = tuple(name for name in Database("ltafdb").records if name not in LTAFDB_UNSEEN)

# The challenge names no patients, so one person may have strips on both sides.
_STRIPS = Database("challenge-2017").records
STRIPS_UNSEEN = _STRIPS[2::3]
STRIPS_TRAINING = tuple(sorted(_STRIPS[0::3] + _STRIPS[1::3]))
