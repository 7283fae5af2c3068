"""The default costs are in euros, and nothing converts them."""

from lastmile.study.scenario.reading import KEYS
from lastmile.study.scenario.schema import Scenario
from planner_io.errors import Note

_EURO = ("eur", "euro", "euros", "€")


def currency_warnings(scenario: Scenario) -> list[Note]:
    """One if a scenario in another currency leaves costs at their defaults."""
    keys = [key for key, field in KEYS.items() if "¤" in (field.description or "")]
    keys = [key for key in keys if _is_in_euros(scenario, *key.split("."))]
    if not keys or scenario.currency.strip().casefold() in _EURO:
        return []
    message = (
        f"these costs are still at their defaults, which are in euros, and are read as {scenario.currency} "
        f"unconverted: {', '.join(keys)}. State each in the scenario"
    )
    return [Note("currency", message)]


def _is_in_euros(scenario: Scenario, section: str, name: str) -> bool:
    """Not so for 0, for a cost that is not in use, or for one that follows the vans' or the trucks'."""
    keys = getattr(scenario, section)
    follows = section == "electric_vans" or getattr(keys, "mode", "") in ("van", "truck")
    is_idle = section == "ride_share" and not scenario.rides
    return bool(getattr(keys, name)) and not (name in keys.model_fields_set or follows or is_idle)
