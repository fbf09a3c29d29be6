"""What is left of the gain as fewer riders book ahead, and what a tighter promise costs."""

import warnings
from pathlib import Path

from attrs import evolve

import simrun
from scenarios import load_scenario
from sim.model.pattern import of_riders
from simrun.report.static import new_figure, save_figure
from simrun.report.style import BLUE, MUTED, ORANGE
from simrun.running.summary import estimate
from tests.benchmarks.control import show
from tests.benchmarks.measuring import print_table

CHART = Path(__file__).parents[2] / "docs" / "images" / "bookings.svg"
SHARES = (1, 2 / 3, 1 / 3, 0)
WINDOWS_S = (60, 120, 300, 600, None)
DAYS = 20


def run(cases, options):
    warnings.filterwarnings("ignore", "riders were left unserved")

    def metrics(scenario, policy):
        flags = {"effort": options.effort, "jobs": options.jobs}
        return simrun.run(scenario, policy, reps=DAYS, **flags).metrics

    gains, rows = {}, []
    for window_s in (300, None):
        for share in SHARES:
            conventional, modular, combined = (
                metrics(booking_ahead(share, window_s), policy).total_cost
                for policy in ("conventional", "modular", "combined")
            )
            gains[window_s, share] = conventional - combined, modular - combined
            cells = map(show, (combined, *gains[window_s, share]))
            rows.append(["Yes" if window_s else "No", f"{share:.0%}", *cells])
    header = ("Promises", "Ahead", "`combined`", "Gain on `conventional`", "Gain on `modular`")
    print_table(f"Booking ahead ({DAYS} replications)", header, rows)

    key = "service.promise_window_s"
    runs = {
        s: metrics(load_scenario("route300-live", {key: s}), "combined") for s in WINDOWS_S[:-1]
    }
    live = load_scenario("route300-live")
    runs[None] = metrics(
        evolve(live, service=evolve(live.service, promise_window_s=None)), "combined"
    )
    prices = {s: found.total_cost - runs[None].total_cost for s, found in runs.items()}
    rows = [
        [f"{s} s" if s else "No promises", show(found.total_cost), show(prices[s]), *service(found)]
        for s, found in runs.items()
    ]
    header = ("Window", "Total cost", "Above no promises", "Kept", "Shift", "Wait", "Ride")
    print_table(f"The promise's window ({DAYS} replications)", header, rows)
    draw(gains, prices)


def booking_ahead(share, window_s):
    """All of route300's riders travel. Of those who do not book ahead, half book on the day."""
    whole = load_scenario("route300-live", {"demand.scale": 1})
    ahead = load_scenario("route300-live", {"demand.scale": share}).demand.riders if share else ()
    later = of_riders(whole.demand.riders, (1 - share) / 2).rates() if share < 1 else 0
    shares = {"same_day": later, "walk_ups": later, "cancel_share": 0, "no_show_share": 0}
    demand = evolve(whole.demand, riders=ahead, **shares)
    return evolve(whole, demand=demand, service=evolve(whole.service, promise_window_s=window_s))


def service(metrics):
    keys = ["promises_kept", "mean_shift_min", "booked_mean_wait_min", "mean_ride_min"]
    kept, *minutes = metrics[keys].mean().fillna(0)
    return [f"{kept:.1%}" if kept else "", *(f"{each:.2f}" for each in minutes)]


def draw(gains, prices):
    def plot(axes, xs, samples, **style):
        found = [estimate(sample.tolist()) for sample in samples]
        means, intervals = ([each[key] for each in found] for key in ("mean", "ci95"))
        axes.errorbar(xs, means, intervals, marker="o", capsize=3, **style)

    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2)
    for window_s, line in ((None, "-"), (300, "--")):
        for column, (rival, colour) in enumerate((("conventional", BLUE), ("modular", ORANGE))):
            label = f"on {rival}, {'with' if window_s else 'no'} promises"
            samples = [gains[window_s, share][column] for share in SHARES]
            plot(left, [100 * s for s in SHARES], samples, color=colour, ls=line, label=label)
    left.set(xlabel="Riders who book ahead, %", ylabel="Gain of combined, CNY a day")
    left.invert_xaxis()
    figure.legend(loc="outside upper left", ncols=2, frameon=False, fontsize=9)
    plot(right, [s / 60 for s in WINDOWS_S[:-1]], [prices[s] for s in WINDOWS_S[:-1]], color=MUTED)
    right.set(xlabel="Promised window, minutes", ylabel="Cost above no promises, CNY a day")
    for axes in (left, right):
        axes.axhline(0, color=MUTED, linewidth=0.8)
        axes.spines[["top", "right"]].set_visible(False)
    save_figure(figure, CHART, force=True)
