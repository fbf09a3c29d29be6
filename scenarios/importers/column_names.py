"""The names that operators give the columns of journeys."""

from scenarios.tables.roles import combined

ON, OFF = "board boarding on tap_on tap_in", "alight alighting off tap_off tap_out"
STOP = "stop station stop_id station_id stop_name station_name stop_no"
_RIDERS = "riders passengers persons people pax"
ORIGINS = [*combined(f"{ON} from origin", STOP), "origin", "from", "上车站点"]
DESTINATIONS = [*combined(f"{OFF} to destination", STOP), "destination", "to", "下车站点"]
PARTIES = [
    *combined("party group", "size"),
    *combined("num no_of number_of n", _RIDERS),
    *combined("rider passenger pax", "count"),
    *("party", "count", "quantity", "人数", *_RIDERS.split()),
]
