import numpy as np
import pytest
import wfdb


@pytest.mark.parametrize("name", ["mitdb", "svdb", "vfdb", "nstdb", "ludb", "qtdb", "challenge-2017"])
def test_a_database_record_is_what_wfdb_reads(database, name):
    source = database(name)
    ours, theirs = source.load(source.records[-1]), wfdb.rdrecord(source.path(source.records[-1]))
    np.testing.assert_array_equal(ours.signals, theirs.p_signal)
    assert (ours.fs, list(ours.leads)) == (theirs.fs, theirs.sig_name)
