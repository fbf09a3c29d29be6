import pytest


@pytest.fixture(autouse=True)
def _unexpected_warnings_fail():
    """Unlike the folder above: here warnings are output, read from standard error."""
