"""Match taps to the buses of a file of stop times, so that no bus has to be inferred."""

import numpy as np

from scenarios.arrays import medians
from scenarios.checks.messages import warn
from scenarios.importers.arrivals.trips import ObservedTrips
from scenarios.importers.taps.intensity import Estimate, fit_intensity
from scenarios.importers.taps.passages import Passages
from scenarios.importers.taps.reading import Taps
from sim import Route, Vehicle
from sim.model.clock import MINUTE_MS

_LATE_AT_FIRST_STOP_MS = 2 * MINUTE_MS  # There, any later tap is on the next bus, which stands.
_FAR_MS = 3 * MINUTE_MS
_MOST_FAR_SHARE = 0.2


def estimate_with_buses(taps: Taps, route: Route, day: ObservedTrips, period_ms: int) -> Estimate:
    """Each tap goes to the bus whose call is nearest in time.

    Riders wait until boarding begins, as in the model. A recorded arrival can be well before that.
    """
    taps, stops, far = taps.in_order(), {}, []
    taps_ms = taps.time_ms + MINUTE_MS // 2 * (not (taps.time_ms % MINUTE_MS).any())
    for stop in range(route.last_position):
        leave_ms, first = np.unique(day.filled_ms[:, stop], return_index=True)
        dwell_ms = (leave_ms - day.arrive_ms[first, stop]).clip(0)
        usual_ms = np.nan_to_num(medians(dwell_ms[:, None]))[0]
        arrive_ms = (leave_ms - np.nan_to_num(dwell_ms, nan=usual_ms)).clip(0)
        after_ms = (arrive_ms[1:] - leave_ms[:-1]).clip(0) / 2
        after_ms = after_ms if stop else np.minimum(after_ms, _LATE_AT_FIRST_STOP_MS)
        here_ms = taps_ms[taps.at_stop(stop)]
        bus = np.searchsorted(leave_ms[:-1] + after_ms, here_ms)
        if stop:
            far += (
                np.maximum(arrive_ms[bus] - here_ms, here_ms - leave_ms[bus]) > _FAR_MS
            ).tolist()
        boarding_ms = np.bincount(bus, minlength=len(leave_ms)) * Vehicle().board_s * 1000
        doors_ms = np.maximum(arrive_ms, leave_ms - boarding_ms)
        stops[stop] = fit_intensity(Passages(doors_ms, leave_ms, bus), period_ms)
    if far and (share := np.mean(far)) > _MOST_FAR_SHARE:
        warn(
            f"{share:.0%} of the taps are over {_FAR_MS // MINUTE_MS} minutes from any bus of "
            "--arrivals. Check that both files have the same day, clock, stops and direction."
        )
    return Estimate(route, taps, period_ms, stops, len(day), from_vehicles=False)
