"""The course labs: instant checks and data for students, and building and grading for teachers."""

from ecgthesis.labs.lab import Lab

__all__ = ["Lab"]
