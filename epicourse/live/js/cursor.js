// The legend, and the readout that follows the pointer or the arrow keys.

import { element, shown, typeset } from "./dom.js";

/** @typedef {import("./lines.js").Line} Line */
/** @typedef {import("./panel.js").Panel} Panel */

/** @param {Line} line */
function swatch({ pen, kind }) {
  const made = element("span", { class: `live-swatch ${kind ?? ""}` });
  made.style.color = pen.colour;
  if (pen.open) Object.assign(made.style, { background: "none", boxShadow: "inset 0 0 0 1px" });
  if (!kind) made.style.opacity = String(pen.opacity ?? 1);
  if (!kind && pen.dash?.length) made.style.borderTopStyle = pen.dash[0] > 1 ? "dashed" : "dotted";
  return made;
}

/** An entry for each label, and one for all pinned curves. @param {Line[]} lines */
export function legend(lines) {
  const own = lines.filter(({ pen, pinned }) => pen.label && !pinned);
  const entries = own.filter(({ pen }, i) => own.findIndex((line) => line.pen.label === pen.label) === i);
  if (lines.some(({ pinned }) => pinned)) entries.push({ pen: { label: "pinned", colour: "#cccccc" }, x: [], y: [] });
  return entries.map((line) => element("span", {}, swatch(line), typeset(line.pen.label)));
}

/** One moment, marked in every panel. To a screen reader it is a slider that speaks the values. */
export class Cursor {
  /** @param {HTMLElement} stage Holds the panels. @param {Panel} course @param {Panel} plane @param {number[]} times */
  constructor(stage, course, plane, times) {
    this.stage = stage;
    this.course = course;
    this.plane = plane;
    this.times = times;
    this.index = 0;
    /** @type {Panel | undefined} The panel that shows the readout. */
    this.host = undefined;
    const last = times.length - 1;
    const attributes = { role: "slider", tabindex: "0", "aria-label": "Time at which to read the curves" };
    for (const [name, value] of Object.entries(attributes)) stage.setAttribute(name, value);
    stage.setAttribute("aria-valuemin", String(times[0]));
    stage.setAttribute("aria-valuemax", String(times[last]));
    const first = () => (course.root.hidden ? plane : course);
    for (const panel of [course, plane]) {
      /** @param {PointerEvent} event */
      const follow = (event) => this.show(panel, this.nearest(panel, event));
      panel.overlay.addEventListener("pointermove", follow);
      panel.overlay.addEventListener("pointerdown", follow);
      panel.overlay.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.show(undefined));
    }
    stage.addEventListener("focus", () => this.show(this.host ?? first()));
    stage.addEventListener("blur", () => this.show(undefined));
    stage.addEventListener("keydown", (event) => {
      const step = event.shiftKey ? 1 : Math.ceil(last / 100);
      /** @type {Record<string, number>} */
      const moves = {
        ArrowRight: step, ArrowUp: step, ArrowLeft: -step, ArrowDown: -step,
        PageUp: 10 * step, PageDown: -10 * step, Home: -last, End: last,
      };
      if (event.key === "Escape") this.show(undefined);
      if (!(event.key in moves)) return;
      event.preventDefault();
      this.show(first(), Math.min(Math.max(this.index + moves[event.key], 0), last));
    });
  }

  /** The index of the time nearest to the pointer. @param {Panel} panel @param {PointerEvent} event */
  nearest(panel, { clientX, clientY }) {
    const { left, bottom, width, height } = panel.overlay.getBoundingClientRect();
    let [best, least] = [this.index, Infinity];
    for (const { x, y } of panel.lines.filter(({ read }) => read)) {
      for (let k = 0; k < x.length; k++) {
        const [along, up] = panel.place(x[k], y[k]);
        const distance = Math.hypot(left + along * width - clientX, panel === this.plane ? bottom - up * height - clientY : 0);
        if (distance < least) [best, least] = [k, distance];
      }
    }
    return best;
  }

  /** @param {Panel | undefined} host @param {number} k */
  show(host, k = this.index) {
    this.host = host;
    this.index = k;
    const panel = host ?? (this.course.root.hidden ? this.plane : this.course);
    const rows = panel.lines.filter(({ read }) => read).slice(0, 12).map((line) => {
      const value = panel === this.plane ? `(${shown(line.x[k], 4)}, ${shown(line.y[k], 4)})` : shown(line.y[k], 4);
      return { line, value };
    });
    const time = `t = ${shown(this.times[k], 4)}`;
    this.stage.setAttribute("aria-valuenow", String(this.times[k]));
    this.stage.setAttribute("aria-valuetext", [time, ...rows.map(({ line, value }) => `${line.pen.label} ${value}`)].join("; "));
    for (const each of [this.course, this.plane]) each.overlay.replaceChildren(...(host ? this.dots(each, k) : []));
    if (!host || !rows.length) return;
    const cells = rows.flatMap(({ line, value }) => [swatch(line), typeset(line.pen.label), element("b", {}, value)]);
    const box = element("div", { class: "live-tip" }, element("div", {}, time), ...cells);
    const [along] = host.place(rows[0].line.x[k], 1);
    box.style[along > 0.5 ? "left" : "right"] = "0.4rem";
    host.overlay.append(box);
  }

  /** @param {Panel} panel @param {number} k */
  dots(panel, k) {
    const marks = panel.lines.filter(({ read }) => read).flatMap(({ x, y, pen }) => {
      const [along, up] = panel.place(x[k], y[k]);
      if (!(along >= 0 && along <= 1 && up >= 0 && up <= 1)) return [];
      const dot = element("div", { class: "live-dot" });
      Object.assign(dot.style, { left: `${100 * along}%`, bottom: `${100 * up}%`, background: pen.colour });
      return [dot];
    });
    if (panel === this.plane) return marks;
    const rule = element("div", { class: "live-rule" });
    rule.style.left = `${100 * panel.place(this.times[k], 1)[0]}%`;
    return [rule, ...marks];
  }
}
