import pytest

from sim.errors import InputWarning
from sim.model.demand import Demand, Rate, Rider

RIDERS = "origin,destination,time\n"
RATES = "origin,destination,start,end,per_hour\n"
TWICE_AT_B = (
    "stop_id,name,distance_m,run_s,place\n"
    "A,a,1,60,\nB,Bridge,1,60,\nC,Inn,1,60,\nB2,Bridge,1,60,B\nD,Inn,,,\n"
)


def journeys(scenario):
    return [(rider.origin, rider.destination) for rider in scenario.demand.riders]


def test_riders_keep_the_order_of_the_file(load):
    assert load().demand.riders == (Rider("1", 0, 2, 29_100_000), Rider("2", 1, 3, 28_800_000))


def test_a_header_alone_is_a_day_without_riders(load):
    assert load(riders=RIDERS).demand == Demand()


def test_every_member_of_a_party_has_an_id_of_their_own(load):
    riders = "origin,destination,time,party,rider_id\nA,B,8:00,2,x\nA,B,8:00,,x-1\nA,C,8:00,2,\n"
    ids = [rider.id for rider in load(riders=riders).demand.riders]
    assert ids == ["x-2", "x-3", "x-1", "3-1", "3-2"]


def test_a_repeated_id_is_numbered_aloud(load):
    with pytest.warns(InputWarning, match="share a rider_id"):
        scenario = load(riders="origin,destination,time,rider_id\nA,B,8:00,x\nB,C,9:00,x\n")
    assert [rider.id for rider in scenario.demand.riders] == ["x-1", "x-2"]


@pytest.mark.parametrize("party", ["0", "-1", "1.5", "two", "1e9"])
def test_a_party_is_a_count(refusal, party):
    assert "row 2, party:" in refusal(riders=f"origin,destination,time,party\nA,B,8:00,{party}\n")


def test_journeys_on_a_loop_may_reach_or_pass_the_first_stop(load):
    assert journeys(load(loop=True, riders=RIDERS + "C,A,8:00\nD,B,8:00\n")) == [(2, 0), (3, 1)]


@pytest.mark.parametrize(
    ("row", "expected"),
    [("B,D", (3, 4)), ("A,B", (0, 1)), ("C,B", (2, 3)), ("A,B2", (0, 3)), ("Bridge,D", (3, 4))],
)
def test_a_place_gives_the_shortest_ride(load, row, expected):
    assert journeys(load(stops=TWICE_AT_B, riders=f"{RIDERS}{row},8:00\n")) == [expected]


def test_a_name_must_be_known_and_unique(refusal):
    assert "any of the stops 'C', 'D'" in refusal(stops=TWICE_AT_B, riders=RIDERS + "A,Inn,8:00\n")
    message = refusal(riders=RIDERS + "A,Harbor,8:00\n")
    assert "row 2, destination: the route has no stop 'Harbor'. Did you mean 'Harbour'?" in message


def test_impossible_journeys_are_counted_and_dropped_only_on_request(load, refusal):
    riders = RIDERS + "B,B,8:00\nA,B,8:00\nC,A,8:00\n"
    message = refusal(riders=riders)
    assert "2 rows" in message
    assert "row 2 ('B' to 'B'), row 4 ('C' to 'A')" in message
    assert "demand.drop_impossible = true" in message
    with pytest.warns(InputWarning, match="left out 2 rows"):
        scenario = load({"demand.drop_impossible": True}, riders=riders)
    assert scenario.demand.riders == (Rider("2", 0, 1, 28_800_000),)


def test_rates_replace_the_riders_of_the_file(load):
    demand = load(rates=RATES + "A,C,7:00,24:00,12.5\n").demand
    assert demand == Demand(rates=(Rate(0, 2, 25_200_000, 86_400_000, 12.5),))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("A,C,8:00,8:00,1", "not after its start"),
        ("A,C,8:00,9:00,-1", "per_hour: -1 is out of range"),
        ("A,C,8:00,9:00,1e9", "the limit is 2,000,000"),
        ("C,A,8:00,9:00,1", "drop_impossible"),
    ],
)
def test_bad_rates_are_refused(refusal, row, expected):
    assert expected in refusal(rates=RATES + row)
