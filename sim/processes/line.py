"""One route of the simulation: its state, its stops and its dispatcher."""

from typing import NamedTuple

from sim.processes.dispatcher import Dispatcher
from sim.processes.stop import StopProcess
from sim.state import DayState


class Line(NamedTuple):
    state: DayState
    stops: list[StopProcess]
    dispatcher: Dispatcher
