"""The day of each vehicle: one tour at a time, within its shift, and with its breaks."""

from collections.abc import Iterator

from lastmile.study.checking.findings import CLOCK_S, worded
from lastmile.study.checking.option import StoredOption
from lastmile.study.checking.timing import break_s, lacks_breaks, work_s

VEHICLE = ["part", "base", "vehicle_number"]
"""The columns of the tours that tell one vehicle from another."""


def check_rosters(option: StoredOption) -> Iterator[str]:
    tours = option.tours[[*VEHICLE, "depart", "overlong"]].assign(
        back=option.tours["depart"] + 3600 * option.tours["hours"],
        worked_s=work_s(option),
        rested_s=break_s(option),
    )
    tours = tours.sort_values([*VEHICLE, "depart", "back"])
    fleets = option.fleets.loc[tours.index]
    vehicles = tours.groupby(VEHICLE)
    gap_s = tours["depart"] - vehicles["back"].shift()
    span_s = tours["back"] - vehicles["depart"].transform("first")
    is_lone_and_marked = gap_s.isna() & tours["overlong"]
    # A gap between two tours that is as long as a break serves as one, and the count of work starts again.
    stint = (~(gap_s < fleets["break_time"] - CLOCK_S)).cumsum()
    so_far = tours.groupby(stint)[["worked_s", "rested_s"]].cumsum()
    is_unrested = gap_s.notna() & lacks_breaks(so_far["worked_s"], so_far["rested_s"], fleets)
    findings = [
        (tours["vehicle_number"] < 1, "its vehicle_number is below 1"),
        (gap_s < -CLOCK_S, "its vehicle is still out on another tour"),
        (~is_lone_and_marked & (span_s > fleets["shift"] + CLOCK_S), "it ends after its vehicle's shift"),
        (is_unrested, "with the tours before it, its vehicle works longer than break_after without a break"),
    ]
    return worded(option.path("tours.geojson"), "tour", tours.index, findings)
