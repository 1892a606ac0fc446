"""The `workbench course` command."""

from pathlib import Path

import click

import workbench
from workbench.core.errors import InputError

_PATH = click.Path(path_type=Path)


def _listed_students(file: Path, first_seed: int) -> dict[str, int]:
    """The names in a table. Each has the seed beside it, or else the next that nobody has."""
    from itertools import count

    from workbench.core.tables import Column, TableSpec, read_table

    columns = (
        Column("student", aliases=("name", "student name", "full name", "group"), unique=True),
        Column("seed", "integer", at_least=0, default=None),
    )
    rows = [row for _, row in read_table(file, TableSpec("students", columns)).rows()]
    taken = {row["seed"] for row in rows}
    free = (seed for seed in count(first_seed) if seed not in taken)
    return {row["student"]: next(free) if row["seed"] is None else row["seed"] for row in rows}


@click.command()
@click.argument("folder", type=_PATH, metavar="DIR")
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    metavar="N",
    help="The first student's seed; the others count up from it.",
)
@click.option(
    "--students",
    type=_PATH,
    metavar="FILE",
    help="A CSV file or workbook with the column `student`, and `seed` if you choose those.",
)
@click.option(
    "--count", type=click.IntRange(1, 10_000), metavar="N", help="So many unnamed copies."
)
@click.option("--lessons", type=_PATH, metavar="DIR", help="Hand out your own edited lessons.")
@click.option("--encoding", metavar="NAME", help="The code page of a list that is not Unicode.")
def course(
    folder: Path,
    seed: int,
    students: Path | None,
    count: int | None,
    lessons: Path | None,
    encoding: str | None,
) -> None:
    """Write each student a copy of the lessons, with their own numbers and no solutions.

    Without --students or --count there is one copy. Nothing is overwritten.
    """
    from workbench.course import write_handouts

    if students is not None and count is not None:
        raise InputError("Give --students or --count, not both.")
    if students is None:
        seeds = {f"student {number:03}": number for number in range(seed, seed + (count or 1))}
    else:
        with workbench.reading(encoding=encoding):
            seeds = _listed_students(students, seed)
    folders = write_handouts(folder, seeds, lessons=lessons)
    for place, own_seed in zip(folders, seeds.values(), strict=True):
        click.echo(f"{place}  (seed {own_seed})")
