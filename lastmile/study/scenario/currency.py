"""The default costs are in euros, and nothing converts them."""

from lastmile.study.scenario.schema import KEYS, Scenario
from planner_io.errors import Note

_EURO = ("eur", "euro", "euros", "€")


def currency_warnings(scenario: Scenario) -> list[Note]:
    """A warning if a scenario in another currency leaves costs at their defaults."""
    if scenario.currency.strip().casefold() in _EURO:
        return []
    costs = [key for key, field in KEYS.items() if "¤" in (field.description or "")]
    in_euros = [key for key in costs if _is_in_euros(scenario, key)]
    if not in_euros:
        return []
    message = (
        f"these costs are still at their defaults, which are in euros, and are read as {scenario.currency} "
        f"unconverted: {', '.join(in_euros)}. State each in the scenario"
    )
    return [Note("currency", message)]


def _is_in_euros(scenario: Scenario, key: str) -> bool:
    """Whether a cost is in use at a default of its own. Zero is the same in every currency."""
    section, _, name = key.partition(".")
    keys = getattr(scenario, section)
    if name in keys.model_fields_set or not getattr(keys, name):
        return False
    if section == "electric_vans" or getattr(keys, "mode", "") in ("van", "truck"):
        return False  # it follows the vans' or the trucks'
    if key == "transit.cost_per_container_move" and scenario.format_version == 1:
        return False  # it follows the cost of a handling
    if section == "ride_share":
        return bool(scenario.rides)
    if section == "first_leg" or (section == "transit" and name != "cost_per_handling"):
        return scenario.has_transit
    return True
