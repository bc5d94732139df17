"""Files in and out: readers, writers and downloads."""
