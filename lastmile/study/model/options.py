"""The one table of options: the ways to bring a day's parcels that a study compares."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Chains(NamedTuple):
    """What a plan may use, or does use, besides vans from the warehouses.

    Attributes:
        couriers: couriers straight from the warehouses.
        trucks: depots and lockers that trucks feed.
        transit: depots and lockers that transit or shared rides feed.
    """

    couriers: bool = False
    trucks: bool = False
    transit: bool = False

    @property
    def has_depots(self) -> bool:
        return self.trucks or self.transit

    def includes(self, other: "Chains") -> bool:
        """Whether each of the other's chains is among these."""
        return all(own or not theirs for own, theirs in zip(self, other, strict=True))


@dataclass(frozen=True, kw_only=True)
class Option:
    """A way to bring the parcels: what it allows, and what it insists on.

    Attributes:
        name: its row in options.csv, and its folder.
        title, meaning: its name in a report, and a sentence that explains it.
        wording: how a verdict calls it.
        all_parcels: every parcel that can pass through a depot does so, whatever it costs.
        is_electric: its vans are those of the scenario's `[electric_vans]`.
    """

    name: str
    title: str
    meaning: str
    wording: str
    chains: Chains
    all_parcels: bool = False
    is_electric: bool = False


OPTIONS = {
    option.name: option
    for option in (
        Option(
            name="vans",
            title="Vans",
            meaning="Vans drive from the warehouses to the doors.",
            wording="vans from the warehouses",
            chains=Chains(),
        ),
        Option(
            name="electric_vans",
            title="Electric vans",
            meaning="The same, by electric van and within its range.",
            wording="electric vans from the warehouses",
            chains=Chains(),
            is_electric=True,
        ),
        Option(
            name="bikes",
            title="Couriers and vans",
            meaning="Couriers or vans, straight from the warehouses.",
            wording="couriers and vans straight from the warehouses",
            chains=Chains(couriers=True),
        ),
        Option(
            name="hubs",
            title="Depots fed by trucks",
            meaning="Trucks stock depots for couriers, where that pays.",
            wording="depots fed by trucks",
            chains=Chains(trucks=True),
        ),
        Option(
            name="best_without_transit",
            title="Best mix without transit",
            meaning="Vans, couriers and trucks, each where it pays.",
            wording="a mix of direct tours and depots fed by trucks",
            chains=Chains(couriers=True, trucks=True),
        ),
        Option(
            name="transit",
            title="As much transit as possible",
            meaning="Every parcel that can ride does, whatever it costs.",
            wording="as much transit as possible",
            chains=Chains(transit=True),
            all_parcels=True,
        ),
        Option(
            name="best",
            title="Best mix",
            meaning="Everything, transit too, each where it pays.",
            wording="a mix that includes transit",
            chains=Chains(couriers=True, trucks=True, transit=True),
        ),
    )
}
"""The built-in options. Each comes after those whose chains it includes."""


def chains_of(options: Iterable[Option]) -> Chains:
    """All that any of the options may use."""
    return Chains(*map(any, zip(*(option.chains for option in options), strict=True)))
