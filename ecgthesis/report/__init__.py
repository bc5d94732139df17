"""What ``ecgthesis analyze`` writes: an HTML report, a CSV of beats and a WFDB annotation file."""

from ecgthesis.report.page import write_report

__all__ = ["write_report"]
