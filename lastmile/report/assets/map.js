// Puts a scene on its Leaflet map, with its tools. See scene.py.

const CLOSEST_OPENING_ZOOM = 16;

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

  let [framed, isMoved, slider, loads] = [scene.bounds, false, null, null];
  const frame = (bounds) => {
    const floats = (tool) => tool && getComputedStyle(tool).position === "absolute" && !stage?.matches(".lm-paper");
    const isBeside = floats(side) && container.clientWidth > 600;
    map.invalidateSize({ animate: false }).fitBounds(bounds, {
      paddingTopLeft: [22, 22],
      paddingBottomRight: [22 + (isBeside ? side.offsetWidth + 12 : 0), floats(slider) ? 80 : 22],
      maxZoom: scene.onEarth ? CLOSEST_OPENING_ZOOM : map.options.maxZoom - 7,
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
    if (layer.kind === "loads") loads = new Loads(layer.extra, shapes, groups[at], restack);
    else drawLayer(layer, shapes, groups[at]);
    groups[at].on("add", restack);
  });

  if (scene.journeys) side.append(parcelSearch(map, scene, loads, frame));
  side.append(legend(map, groups, scene.layers));
  if (!stage && container.clientWidth <= 600) side.lastChild.open = false;
  slider = loads?.slider(map);
  for (const tool of [slider, side].filter(Boolean)) {
    (stage ?? container).append(tool);
    L.DomEvent.disableClickPropagation(tool).disableScrollPropagation(tool);
  }
  frame(framed);
  map.on("popupopen", ({ popup }) => {
    // Keeps a popup from opening under the legend.
    if (side.offsetParent !== null && getComputedStyle(side).position === "absolute" && container.clientWidth > 600) {
      popup.options.autoPanPaddingBottomRight = [side.offsetWidth + 20, 80];
      popup.update();
    }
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
