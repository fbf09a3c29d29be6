"""The terminal, which sends out a bus when its planned departure comes."""

from sim.processes.bus import BusProcess
from sim.processes.line import Line
from sim.timeline import Process, Turn


def send_buses(line: Line) -> Process:
    state, stops, dispatcher = line
    env, planned_ms = state.env, sorted({trip.departure_ms for trip in state.plan.trips})
    for moment_ms in state.scenario.service.slots_ms if dispatcher.asks_dispatch else planned_ms:
        yield Turn(env, moment_ms - env.now, state.next_trip)
        if dispatcher.pauses("dispatch"):
            yield env.pause()
        for bus in dispatcher.release_buses():
            env.process(BusProcess(state, bus, stops).run(dispatcher))
