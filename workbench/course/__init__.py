"""The course: exercises that check themselves, and the students' copies of the lessons."""

from workbench.course.handouts import write_handouts
from workbench.course.sheets import exercises

__all__ = ["exercises", "write_handouts"]
