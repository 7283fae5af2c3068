"""A scene as a folium map."""

import hashlib
import json
from typing import Any

import folium
from branca.element import Element, Figure

from lastmile.report.maps.inlined import map_head
from lastmile.report.maps.scene import Scene

_INLINED = ("leaflet", "jquery", "leaflet_css")


class _Verbatim(Element):
    """Text that is not run as a template, as branca does with all other text."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _Drawing(Element):
    """The call that fills the map's feature groups. Names from the inputs travel only inside its JSON."""

    def __init__(self, call: str) -> None:
        super().__init__()
        self.call = call

    def render(self, **_: Any) -> str:
        _figure(self).script.add_child(_Verbatim(self.call), name=self.get_name())
        return ""


class SceneMap(folium.Map):
    """Each layer of the scene is a `folium.FeatureGroup`, so a `folium.LayerControl` lists them too."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(
            tiles=None,
            crs="EPSG3857" if scene.on_earth else "Simple",
            prefer_canvas=True,
            font_size="13px",
            zoom_snap=0,
        )
        self.default_js = []
        self.default_css = []
        self._bounds = scene.bounds
        data = json.dumps(scene.packed(), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        # folium draws its ids at random, and the same result should give the same bytes.
        self._id = hashlib.sha256(data.encode()).hexdigest()[:12]
        titles = {view.key: f"{view.title}: " for view in scene.views}
        opening = ("", *list(titles)[:1])
        groups: list[folium.map.Layer] = [
            folium.FeatureGroup(
                titles.get(layer.view, "") + layer.name, show=layer.shown and layer.view in opening
            )
            for layer in scene.layers
        ]
        if scene.on_earth:
            groups.append(
                folium.TileLayer("OpenStreetMap", name="Basemap", overlay=True, show=False, opacity=0.6)
            )
        for number, group in enumerate(groups):
            group._id = f"{self._id}_{number}"
            self.add_child(group)
        names = ", ".join(group.get_name() for group in groups)
        self.add_child(_Drawing(f"lastmile.drawScene({self.get_name()}, [{names}], {data});"))

    def _get_self_bounds(self) -> list[list[float | None]]:
        west, south, east, north = self._bounds
        return [[south, west], [north, east]]

    def render(self, **kwargs: Any) -> Any:
        _figure(self).header.add_child(_Verbatim(map_head()), name="lastmile")
        # A folium.Icon counts on libraries that only folium's CDN links supply.
        if _has_icon(self):
            for name, url in folium.Map.default_js:
                if name not in _INLINED:
                    self.add_js_link(name, url)
            for name, url in folium.Map.default_css:
                if name not in _INLINED:
                    self.add_css_link(name, url)
        return super().render(**kwargs)

    def script(self) -> str:
        """The code that makes this map, for a page that has `map_head` and an element with its name."""
        self.render()
        return _figure(self).script.render()


def _figure(element: Element) -> Figure:
    root = element.get_root()
    if not isinstance(root, Figure):
        raise TypeError("a map can only be rendered inside a branca Figure")
    return root


def _has_icon(element: Element) -> bool:
    return isinstance(element, folium.Icon) or any(map(_has_icon, element._children.values()))
