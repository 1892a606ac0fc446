"""The exercises of each lesson, in the order of the course.

Answers here come from the formulas that the lessons teach, in plain Python. The worked solutions
reach them through the workbench's solvers, so each checks the other.

A seed's numbers follow from an exercise's place in its lesson, its options and its mistakes.
Changing any of these changes the numbers in copies that have been handed out already.
"""

from workbench.course.lessons import (
    barriers,
    block_diagrams,
    fault_trees,
    fitting,
    lifetimes,
    markov,
    monte_carlo,
    petri_nets,
)
from workbench.course.problems import Exercise

LESSONS: dict[str, tuple[Exercise, ...]] = {
    "lifetimes": lifetimes.EXERCISES,
    "fitting": fitting.EXERCISES,
    "block_diagrams": block_diagrams.EXERCISES,
    "fault_trees": fault_trees.EXERCISES,
    "markov": markov.EXERCISES,
    "monte_carlo": monte_carlo.EXERCISES,
    "petri_nets": petri_nets.EXERCISES,
    "barriers": barriers.EXERCISES,
}
