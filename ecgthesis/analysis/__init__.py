"""The dissertation's express examination of one recording: beats, classes, waves and pressure."""

from ecgthesis.analysis.examination import analyze
from ecgthesis.analysis.result import Analysis

__all__ = ["Analysis", "analyze"]
