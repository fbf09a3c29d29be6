"""Limit the size of inputs, to guard the memory. Each limit is far above real use."""

import zipfile

from attrs import frozen

from sim import InputError

MEGABYTE = 1_000_000


@frozen
class Limit:
    """A limit allows at most `most` of `what`, and advises how to get under that."""

    most: int
    what: str
    advice: str

    def check(self, amount: float, place: object, advice: str = "") -> None:
        """Refuse an `amount` past the limit. Call it before the memory is spent."""
        if not amount <= self.most:
            shown = f"{amount:,.0f}" if amount < 10**15 else "over 10^15"
            raise self.refusal(place, shown, advice)

    def refusal(self, place: object, amount: str = "", advice: str = "") -> InputError:
        """Make the error for a reader that stops counting at the limit."""
        found = f"comes to {amount}" if amount else "has too many"
        return InputError(
            f"{place}: {found} {self.what}, and the limit is {self.most:,}. {advice or self.advice}"
        )


STOPS = Limit(1_000, "stops", "List the stops of one route, in one direction.")
ROUTES = Limit(2_000, "routes", "Study a part of the network.")
RIDERS = Limit(2_000_000, "riders a day", "Study a shorter period.")
TRIPS = Limit(10_000, "trips", "Study a shorter period.")
TRIP_HOURS = Limit(72, "hours from end to end", "Give run_s in seconds, to the next stop.")
SLOTS = Limit(300_000, "departure slots", "Raise service.slot_s, or narrow the window.")
REPLICATIONS = Limit(100_000, "replications", "Ask for fewer.")
TABLE_ROWS = Limit(2_000_000, "rows", "Keep the rows of one route and one day.")
STOP_TIMES = Limit(10_000_000, "observed stop times", "Keep the rows of one route.")
TABLE_COLUMNS = Limit(1_000, "columns", "Keep the columns that are needed.")
TABLE_CELLS = Limit(30_000_000, "cells", "Keep the rows and columns that are needed.")
FILE_MB = Limit(250, "MB", "Keep the part for one route and one day.")
WORKBOOK_MB = Limit(250, "MB unpacked", "Save the one sheet that is needed as CSV.")
ZIP_MB = Limit(8_000, "MB unpacked", "Use an extract of it, such as one operator's.")


def megabytes(size_bytes: int) -> int:
    """Convert a size to megabytes, rounded up."""
    return -(-size_bytes // MEGABYTE)


def unpacked_megabytes(archive: zipfile.ZipFile) -> int:
    """Return an archive's declared size. `zipfile` never unpacks more than that."""
    return megabytes(sum(member.file_size for member in archive.infolist()))
