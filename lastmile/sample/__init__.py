"""Manhattan data for the demo. CREDITS.md says what is real and what is generated."""

from pathlib import Path

FOLDER: Path = Path(__file__).parent
DATE: str = "2024-12-22"
CREDITS: tuple[str, ...] = (
    "Subway timetable: MTA New York City Transit",
    "Taxi trips: NYC Taxi and Limousine Commission, moved from 2014; drop-offs stand in for population",
    "Streets: © OpenStreetMap contributors (ODbL)",
    "Streets and taxi trips as prepared for NREL's HIVE (BSD 3-Clause)",
    "Parcels are generated and warehouses are made up",
)
