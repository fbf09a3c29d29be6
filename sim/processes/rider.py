"""A rider's journey: they queue for a bus, and for another if they pass the terminal."""

import simpy

from sim.processes.stop import StopProcess
from sim.results.events import new_event
from sim.state import RiderState
from sim.timeline import Process


def travel(stops: list[StopProcess], rider: RiderState, reason: str | None = None) -> Process:
    origin, destination = rider.booking.origin, rider.booking.destination
    env = stops[origin].env
    fields = ("appear", env.now, origin, None, None, rider.index, reason, None, None, destination)
    rider.is_expected = False
    env.events.append(new_event(fields))
    stops[origin].join(rider)
    if rider.booking.passes_terminal:
        rider.changes_buses = simpy.Event(env)
        yield rider.changes_buses
        rider.changes_buses = None
        stops[0].join(rider)
