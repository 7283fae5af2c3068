"""What every result offers a notebook. The one place where lower layers reach up to the report."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import folium


class Presentable:
    """Gives a result its map, its HTML report and its notebook summary."""

    def explore(self) -> "folium.Map":
        """The result as a folium map, to which more layers can be added."""
        return self._explore(None)

    def _explore(self, view: str | None) -> "folium.Map":
        from lastmile import report

        return report.explore(self, view)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Write the result as one HTML file that opens with no network."""
        from lastmile import report

        report.write_report(self, path)

    def _repr_html_(self) -> str:
        from lastmile import report

        return report.summary_html(self)
