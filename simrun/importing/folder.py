"""The folder of an import, whose finished scenario is checked as a run would check it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from scenarios import load_scenario
from scenarios.checks.messages import warn
from scenarios.reading.locate import FILE_NAME, NETWORK_NAME
from scenarios.reading.network_review import plausibility_warnings
from sim import InputError
from simrun.results.folder import result_folder


@contextmanager
def import_folder(
    out: Path | None,
    label: str,
    names: Sequence[str],
    force: bool,
    inputs: Iterable[Path | None],
    file_name: str = FILE_NAME,
) -> Iterator[tuple[Path, Path]]:
    """Yield the folder, and the place in which to write the scenario file and the `names`."""
    given = [path for path in inputs if path]
    other = NETWORK_NAME if file_name == FILE_NAME else FILE_NAME  # A folder stands for one.
    with result_folder(out, label, (*names, other, file_name), force=force, inputs=given) as places:
        yield places
    try:
        cautions = plausibility_warnings(load_scenario(places[0] / file_name))
    except InputError as error:
        cautions = iter([f"the scenario cannot run as it is. {error}"])
    for caution in cautions:
        warn(caution)
