"""The chains that a parcel can take, and the options that allow them."""

from typing import NamedTuple

VAN, COURIER, LOCKER = KINDS = range(3)
"""The last legs. The fleet of one kind at one base has the number `base * len(KINDS) + kind`."""


class Chains(NamedTuple):
    """What a plan may use besides vans from the warehouses, or what it does use.

    Attributes:
        couriers: couriers straight from the warehouses.
        trucks, transit: depots and lockers fed in that way.
        must_ride: as many parcels as can go by transit do so, whatever it costs.
    """

    couriers: bool = False
    trucks: bool = False
    transit: bool = False
    must_ride: bool = False

    def allows(self, used: "Chains") -> bool:
        return all(may or not does for may, does in zip(self[:3], used[:3], strict=True))


OPTIONS = {
    "vans": Chains(),
    "bikes": Chains(couriers=True),
    "hubs": Chains(trucks=True),
    "best_without_transit": Chains(couriers=True, trucks=True),
    "transit": Chains(transit=True, must_ride=True),
    "best": Chains(couriers=True, trucks=True, transit=True),
}
