// Page elements and wording. Text only ever enters the page as a text node, so no name can run as markup.

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter((child) => child !== null));
  return made;
}

function hint(text) {
  return element("p", { class: "lm-hint" }, text);
}

function card(heading, facts, ...more) {
  const rows = facts.flatMap(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]);
  return element("div", { class: "lm-card" }, element("h4", {}, heading), element("dl", {}, ...rows), ...more);
}

function number(value) {
  return value.toLocaleString("en", { maximumFractionDigits: 2 });
}

function clock(minute) {
  const days = Math.floor(minute / 1440);
  const rest = minute - 1440 * days;
  const time = [Math.floor(rest / 60), rest % 60].map((part) => String(part).padStart(2, "0")).join(":");
  return days ? `${time} (${days > 0 ? "+" : ""}${days} d)` : time;
}

function duration(minutes) {
  const [hours, rest] = [Math.floor(minutes / 60), minutes % 60];
  return hours < 2 ? `${minutes} min` : rest ? `${hours} h ${rest} min` : `${hours} h`;
}
