// Puts a scene on its Leaflet map, with its tools. See scene.py.

const CLOSEST_OPENING_ZOOM = 16;
const MARGIN_PX = 28;
const NARROW_PX = 600;

function drawScene(map, groups, scene) {
  const container = map.getContainer();
  // A report gives the map a stage, on which the tools can also stand beneath it.
  const stage = container.closest(".lm-stage");
  const side = element("div", { class: "lm-side" });
  container.classList.add("lm-map");
  map.getRenderer(L.polyline([])).options.tolerance = 4;
  map.attributionControl.setPrefix("Leaflet").addAttribution(scene.credit);
  if (scene.onEarth) {
    map.setMaxZoom(19);
    L.control.scale({ imperial: false }).addTo(map);
  } else {
    const fitting = Math.log2(500 / (1e5 * scene.unit));
    Object.assign(map.options, { minZoom: fitting - 4, maxZoom: fitting + 8 });
  }

  let [framed, isMoved] = [scene.bounds, false];
  const loads = {};
  const coveredWidth = () => {
    const floats = getComputedStyle(side).position === "absolute" && !stage?.matches(".lm-paper");
    return floats && container.clientWidth > NARROW_PX ? side.offsetWidth + 12 : 0;
  };
  const frame = (bounds) => {
    map.invalidateSize({ animate: false }).fitBounds(bounds, {
      // Where there is room for the panel there is room to keep a pin clear of the zoom buttons too.
      paddingTopLeft: [MARGIN_PX * (coveredWidth() ? 2 : 1), MARGIN_PX],
      paddingBottomRight: [MARGIN_PX + coveredWidth(), MARGIN_PX],
      maxZoom: scene.onEarth ? CLOSEST_OPENING_ZOOM : map.options.maxZoom - 6,
      animate: false,
    });
    [framed, isMoved] = [bounds, false];
  };
  frame(framed);

  // Layers share one canvas, so that all can be clicked; the last to be added would lie on top.
  const restack = () => {
    for (const group of groups.slice(0, scene.layers.length).reverse()) {
      if (map.hasLayer(group)) for (const part of [...(group.stack ?? group.getLayers())].reverse()) part.bringToBack?.();
    }
  };
  scene.layers.forEach((layer, at) => {
    const shapes = unpackShapes(layer.shapes, scene.unit);
    if (layer.kind === "loads") loads[layer.view] = new Loads(layer.extra, shapes, groups[at], restack);
    else drawLayer(layer, shapes, groups[at], at);
    if (layer.kind === "dots") map.on("moveend", () => sizeDots(map, groups[at], scene.bounds));
    if (["pins", "names"].includes(layer.kind)) groups[at].on("add remove", () => queueMicrotask(() => spreadMarkers(map)));
    else groups[at].on("add", restack);
  });

  // Each view has a search box and a slider of its own. A scene with no views is like one with the key "".
  for (const { key, journeys } of scene.views.length ? scene.views : [{ key: "", journeys: scene.journeys }]) {
    const tools = [journeys && parcelSearch(map, scene, journeys, loads[key], frame), loads[key]?.slider(map)].filter(Boolean);
    for (const tool of tools) tool.dataset.view = key;
    side.append(...tools);
  }
  side.append(legend(map, groups, scene.layers));
  side.lastChild.open = Boolean(stage) || container.clientWidth > NARROW_PX;
  if (scene.views.length) side.prepend(viewSwitch(map, groups, scene, side));
  (stage ?? container).append(side);
  L.DomEvent.disableClickPropagation(side).disableScrollPropagation(side);
  map.on("moveend", () => spreadMarkers(map));
  frame(framed);
  map.on("popupopen", ({ popup }) => {
    popup.options.autoPanPaddingBottomRight = [coveredWidth() + 8, 8];
    popup.update();
  });
  if (!stage) return;

  // The wheel and one finger scroll the page until the reader turns to the map.
  const handlers = [map.scrollWheelZoom, ...(L.Browser.mobile ? [map.dragging] : [])];
  const yieldToPage = () => handlers.forEach((handler) => handler.disable());
  yieldToPage();
  map.on("preclick focus", () => handlers.forEach((handler) => handler.enable())).on("blur", yieldToPage);
  map.on("dragend zoomend", () => (isMoved = true));
  window.addEventListener("resize", () => isMoved || frame(framed));
  for (const [event, isPaper] of [["beforeprint", true], ["afterprint", false]]) {
    window.addEventListener(event, () => {
      const view = isMoved ? map.getBounds() : framed;
      stage.classList.toggle("lm-paper", isPaper);
      side.lastChild.open = true;
      frame(view);
    });
  }
}
