import json
from typing import NamedTuple

import pytest
from hypothesis import settings

from simrun.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def simrun(capsys, tmp_path, monkeypatch):
    """Run the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Ran(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def no_picture(monkeypatch):
    """Drawing takes longer than the rest of a small import."""
    monkeypatch.setattr("simrun.report.taps.intensity_figure", lambda *_: None)
    monkeypatch.setattr("simrun.report.static.save_figure", lambda *_: None)
