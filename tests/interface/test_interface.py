"""Whatever a release offered still works. The lists are never edited: a release adds its own."""

from pathlib import Path

import pytest

from tests.interface.listing import listing

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def still_offered(line, today):
    """What was required may become optional, and a flag may become repeatable."""
    stem = line.removesuffix("required")
    is_there = line in today or line.replace("] value None", "] values None") in today
    return is_there or (stem != line and any(each.startswith(stem) for each in today))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_name_argument_and_flag_of_a_release_is_still_there(release):
    released, today = release.read_text().splitlines(), set(listing())
    assert len(released) > 500
    assert [line for line in released if not still_offered(line, today)] == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_a_new_required_argument(release):
    released = set(release.read_text().splitlines())
    new = [line for line in listing() if line.endswith(" required") and line not in released]
    owners = (line.split(" [")[0] if " [" in line else line.split("(")[0] for line in new)
    assert [owner for owner in owners if owner in released] == []
