import gc
import json
from typing import NamedTuple

import pytest
from hypothesis import settings

from optimizers.driver import EFFORTS
from simrun.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Collecting garbage would otherwise go through every imported module, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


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
def token_search(monkeypatch):
    """For tests of what must hold for any plan, and not of how good it is."""
    monkeypatch.setitem(EFFORTS, "quick", 0.02)
    monkeypatch.setattr("optimizers.conventional._EVALUATIONS", 1000)
    monkeypatch.setattr("optimizers.annealing.traffic_search._MANY_DAYS", 32)
    monkeypatch.setattr("optimizers.annealing.traffic_search._FINAL_DAYS", 64)


@pytest.fixture
def no_picture(monkeypatch):
    """Drawing takes longer than the rest of a small import."""
    monkeypatch.setattr("simrun.report.taps.intensity_figure", lambda *_: None)
    monkeypatch.setattr("simrun.report.static.save_figure", lambda *_: None)
