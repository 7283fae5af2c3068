// The loaded lines, their time slider, and the popup with the load along a route. See loads.py.

const ALL_DAY = -1;
const PLAY_STEP_MS = 700;

class Loads {
  constructor(data, shapes, group, restack) {
    Object.assign(this, { data, shapes, group, restack });
    this.lines = shapes.map((parts, link) => L.polyline(parts).on("click", (event) => this.open(link, event)));
    const most = (totals) => totals.reduce((best, total) => Math.max(best, total.carried), 0);
    const byLink = (slot) => most(this.totals(slot, data.link));
    // All slots share one scale, so that widths can be compared as the slider moves.
    this.mostInDay = byLink(ALL_DAY);
    this.mostInSlot = Math.max(...data.slots.map((_, slot) => byLink(slot)));
    this.show(ALL_DAY);
  }

  /** What is carried in a slot, its room and the fullest run: for each step, or for each `keys[step]`. */
  totals(slot, keys) {
    const { cells } = this.data;
    const totals = [];
    cells.step.forEach((step, at) => {
      if (slot !== ALL_DAY && cells.slot[at] !== slot) return;
      const total = (totals[keys ? keys[step] : step] ??= { carried: 0, room: 0, fill: -2 });
      const [load, capacity] = [cells.load[at], cells.capacity[at]];
      const fill = capacity < 0 ? -1 : load / capacity;
      total.carried += cells.carried[at];
      total.room += cells.room[at] < 0 ? Infinity : cells.room[at];
      if (fill > total.fill || (fill === total.fill && load > total.load)) Object.assign(total, { fill, load, capacity });
    });
    return totals;
  }

  meanFill({ carried, room }) {
    return room === Infinity ? -1 : carried / room;
  }

  colour(total) {
    return this.data.grades.findLast(([least]) => this.meanFill(total) >= least - 1e-6)[1];
  }

  show(slot) {
    this.slot = slot;
    const most = slot === ALL_DAY ? this.mostInDay : this.mostInSlot;
    const totals = Object.entries(this.totals(slot, this.data.link));
    this.group.clearLayers();
    // Cars run straight from stop to stop, and would bury the lines between the same stops.
    const cars = new Set(this.data.carLinks.map(String));
    totals.sort(([one, a], [other, b]) => cars.has(other) - cars.has(one) || this.meanFill(a) - this.meanFill(b) || a.carried - b.carried);
    // A layer group draws in the order of its ids, so the order for the fullest to lie on top is kept here.
    this.group.stack = totals.map(([link, total]) => {
      const weight = (totals.length > 500 || cars.has(link) ? 0.8 : 2) + 5.5 * Math.sqrt(total.carried / most);
      return this.lines[link].setStyle({ color: this.colour(total), weight }).addTo(this.group);
    });
    this.restack();
  }

  when() {
    return this.slot === ALL_DAY ? "All day" : this.data.slots[this.slot];
  }

  stop(link, end) {
    return this.data.stops[this.data.ends[2 * link + end]];
  }

  fullest({ load, capacity }) {
    return capacity < 0 ? `${number(load)} (no limit)` : `${number(load)} of ${number(capacity)}`;
  }

  open(link, event) {
    const { data } = this;
    const totals = this.totals(this.slot);
    const steps = data.link.flatMap((other, step) => (other === link && totals[step] ? [step] : []));
    steps.sort((a, b) => totals[b].fill - totals[a].fill || totals[b].carried - totals[a].carried);
    const course = (step) => data.firstStep.findLastIndex((first) => first <= step);
    const label = (step) => `${data.courses[course(step)]}: ${number(totals[step].carried)} ${data.unit} here`;
    const choice = element("select", { "aria-label": "Line" }, ...steps.map((step) => element("option", { value: step }, label(step))));
    const content = element("div", { class: "lm-card" }, element("div"), steps.length > 1 ? choice : null);
    const fill = () => content.firstChild.replaceWith(this.profile(course(+choice.value), +choice.value, totals));
    choice.addEventListener("change", fill);
    fill();
    L.popup({ minWidth: 270, maxWidth: 270 }).setLatLng(event.latlng).setContent(content).openOn(event.target._map);
    L.DomEvent.stop(event);
  }

  profile(course, here, totals) {
    const { link, firstStep, courses, unit } = this.data;
    const steps = Array.from({ length: firstStep[course + 1] - firstStep[course] }, (_, at) => firstStep[course] + at);
    const most = Math.max(...steps.map((step) => totals[step]?.carried ?? 0));
    const stretch = (step) => `${this.stop(link[step], 0)} → ${this.stop(link[step], 1)}`;
    const bars = steps.map((step) => {
      const total = totals[step];
      const bar = total ? element("i", { style: `height:${(100 * total.carried) / most}%;background:${this.colour(total)}` }) : null;
      const title = `${stretch(step)}: ${number(total?.carried ?? 0)}`;
      return element("span", { class: step === here ? "lm-here" : "", title }, bar);
    });
    const facts = [
      ["Here", stretch(here)],
      [this.when(), `${number(totals[here].carried)} ${totals[here].carried === 1 ? unit.slice(0, -1) : unit}`],
      ["Fullest run", this.fullest(totals[here])],
    ];
    return card(
      courses[course],
      facts,
      element("div", { class: "lm-hint lm-termini" }, `Load along the route, up to ${number(most)}`),
      element("div", { class: "lm-profile" }, ...bars),
      element("div", { class: "lm-termini" }, hint(this.stop(link[steps[0]], 0)), hint(this.stop(link[steps.at(-1)], 1))),
    );
  }

  /** The points of a ride from its first step to its last. */
  path(first, last) {
    return this.data.link.slice(first, last + 1).flatMap((link) => this.shapes[link].flat());
  }

  slider(map) {
    const last = this.data.slots.length - 1;
    const range = element("input", { type: "range", min: ALL_DAY, max: last, value: ALL_DAY, "aria-label": "Time of day" });
    const [button, output] = [element("button", { type: "button" }, "Play"), element("output", {}, this.when())];
    let timer = null;
    const move = (slot) => {
      range.value = slot;
      map.closePopup();
      this.show(slot);
      output.value = range.ariaValueText = this.when();
    };
    const play = (isOn) => {
      clearInterval(timer);
      timer = isOn ? setInterval(advance, PLAY_STEP_MS) : null;
      button.textContent = isOn ? "Pause" : "Play";
    };
    const advance = () => {
      move(this.slot < last ? this.slot + 1 : ALL_DAY);
      if (this.slot === ALL_DAY) play(false);
    };
    range.addEventListener("input", () => {
      play(false);
      move(+range.value);
    });
    button.addEventListener("click", () => {
      play(timer === null);
      if (timer !== null) advance();
    });
    return element("div", { class: "lm-tool lm-clock" }, element("strong", {}, "Loads"), output, button, range);
  }
}
