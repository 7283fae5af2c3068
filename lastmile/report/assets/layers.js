// Draws the plain kinds of layer, and the legend that switches them.

const PIN_PX = 21;
const USUAL_DIAGONAL_PX = 1000;

/** For each shape its parts, each a list of [y, x]. The inverse of `_packed_shapes` in scene.py. */
function unpackShapes({ parts, points, steps }, unit) {
  let [x, y, part, step] = [0, 0, 0, 0];
  const nextPoint = () => {
    x += steps[step++];
    y += steps[step++];
    return [y * unit, x * unit];
  };
  return parts.map((count) => Array.from({ length: count }, () => Array.from({ length: points[part++] }, nextPoint)));
}

const FEATURES = {
  areas: (parts, { colour, opacity }) =>
    L.polygon(parts, { color: colour, weight: 1, opacity: 2.2 * opacity, fillOpacity: opacity }),
  lines: (parts, { colour, size, opacity }) => L.polyline(parts, { color: colour, weight: size, opacity }),
  dots: ([[point]], { colour, size, opacity }) =>
    L.circleMarker(point, { radius: size, size, stroke: size >= 3, color: "#fff", weight: 0.8, fillColor: colour, fillOpacity: opacity }),
  pins: ([[point]], { colour, size = 22, label = "", fill = 1 }, layer) => {
    const face = element("i", { style: `--colour:${colour};--size:${size}px;--fill:${fill}` });
    const html = element("div", { class: `lm-pin ${layer.keys[0].shape}` }, face, element("span", {}, label));
    return L.marker(point, { icon: L.divIcon({ html, className: "", iconSize: [size, size] }), riseOnHover: true });
  },
};

function drawLayer(layer, shapes, group, rank) {
  if (layer.kind === "backdrop") {
    const style = { color: layer.style.colour, weight: layer.style.size, interactive: false, smoothFactor: 0.5 };
    L.polyline(shapes.flat(), style).addTo(group);
    return;
  }
  const styles = Object.entries(layer.style);
  shapes.forEach((parts, at) => {
    if (!parts.length) return;
    const style = Object.fromEntries(styles.map(([name, value]) => [name, Array.isArray(value) ? value[at] : value]));
    const feature = FEATURES[layer.kind](parts, style, layer);
    const [heading, ...facts] = layer.cards.map(([label, texts]) => [label, texts[at]]);
    if (heading === undefined) feature.options.interactive = false;
    else feature.bindPopup(() => card(heading[1], facts), { minWidth: 200 });
    if (layer.kind === "pins") Object.assign(feature.options, { title: heading[1], zIndexOffset: 1000 * rank });
    feature.addTo(group);
  });
}

/** Dots shrink on a small map and grow as the reader zooms in. */
function sizeDots(map, group, bounds) {
  const [corner, opposite] = bounds.map((point) => map.project(point));
  const factor = Math.sqrt(corner.distanceTo(opposite) / USUAL_DIAGONAL_PX) || 1;
  group.eachLayer((dot) => dot.setRadius(dot.options.size * Math.min(Math.max(factor, 0.6), 1.8)));
}

/** Bottlenecks are often at a depot, or at one stop. Each steps aside to the nearest free spot. */
function spreadPins(map) {
  const pins = [...map.getPane("markerPane").querySelectorAll(".lm-pin")];
  const centre = (pin) => L.DomUtil.getPosition(pin.parentNode);
  const taken = pins.filter((pin) => !pin.matches(".diamond")).map(centre);
  const steps = [0, 1, -1, 2, -2].map((step) => step * PIN_PX);
  const shifts = steps.flatMap((y) => steps.map((x) => L.point(x, y))).sort((a, b) => a.distanceTo([0, 0]) - b.distanceTo([0, 0]));
  for (const pin of pins.filter((one) => one.matches(".diamond"))) {
    const isFree = (shift) => taken.every((other) => other.distanceTo(centre(pin).add(shift)) >= PIN_PX - 2);
    const shift = shifts.find(isFree) ?? shifts[0];
    pin.parentNode.style.translate = `${shift.x}px ${shift.y}px`;
    taken.push(centre(pin).add(shift));
  }
}

function legendEntry(map, group, layer) {
  const swatch = (key) => element("i", { class: `lm-key ${key.shape}`, style: `--colour:${key.colour}` });
  const box = element("input", { type: "checkbox" });
  const keys = layer.keys.filter((key) => key.label).map((key) => element("div", {}, swatch(key), key.label));
  const more = element("div", { class: "lm-more" }, ...keys, hint(layer.hint));
  const entry = element("div", {}, element("label", {}, box, swatch(layer.keys[0]), layer.name), more);
  const show = (isOn) => {
    box.checked = isOn;
    entry.classList.toggle("lm-off", !isOn);
  };
  show(map.hasLayer(group));
  group.on("add remove", (event) => show(event.type === "add"));
  box.addEventListener("change", () => (box.checked ? group.addTo(map) : group.remove()));
  return entry;
}

const BASEMAP = {
  name: "Basemap",
  keys: [{ shape: "area", colour: "#8fb996" }],
  hint: "Needs the internet. OpenStreetMap may refuse a page that is opened from disk.",
};

/** `groups` has one more than `layers` if there is a basemap. The top layer is listed first. */
function legend(map, groups, layers) {
  const entries = layers.map((layer, at) => legendEntry(map, groups[at], layer)).reverse();
  if (groups.length > layers.length) entries.push(legendEntry(map, groups.at(-1), BASEMAP));
  const list = element("div", { class: "lm-layers" }, ...entries);
  return element("details", { class: "lm-tool lm-legend" }, element("summary", {}, "Layers"), list);
}
