// A live figure: its controls, and the redraw when one of them changes.

import { button, choice, slider, toggle } from "./controls.js";
import { Cursor, legend } from "./cursor.js";
import { element, shown, typeset } from "./dom.js";
import { faded, phaseLines, timeLines } from "./lines.js";
import { limits, Panel } from "./panel.js";
import { RunError } from "./problem.js";
import { compute } from "./scene.js";
import { finish } from "./work.js";

/** @typedef {import("./scene.js").Scene} Scene */
/** @typedef {import("./scene.js").Range} Range */
/** @typedef {import("./lines.js").Line} Line */

const SLOW = 250; // milliseconds, after which a run says that it is working, and gives way to a newer one

/** The figure in each element of the page. @type {Map<Element, LiveFigure>} */
export const figures = new Map();

export class LiveFigure {
  /** Fill `box`, in place of whatever it holds. @param {HTMLElement} box @param {import("./scene.js").Figure} figure */
  constructor(box, figure) {
    this.box = box;
    this.figure = figure;
    /** @type {Scene | undefined} The last run that succeeded. */
    this.scene = undefined;
    /** @type {Scene | undefined} */
    this.pinned = undefined;
    /** @type {Record<string, Range>} The limits that the axes have grown to. */
    this.grown = {};
    this.seed = 1;
    this.stale = false;
    /** @type {Promise<void> | undefined} */
    this.running = undefined;

    const draw = () => this.draw();
    this.sliders = figure.sliders.map((each) => slider(each, () => this.update(), (text) => this.say(text, "failed")));
    this.log = toggle(figure.loglog ? "Log axes" : "Log axis", draw);
    this.phase = toggle("Phase plane", draw);
    this.pin = toggle("Pin curves", () => {
      this.pinned = this.pin.on ? this.scene : undefined;
      this.draw();
    });
    this.across = choice("State along the phase plane", figure.states, draw);
    this.up = choice("State up the phase plane", figure.states, draw);
    this.pair = element("span", { class: "live-pair" }, this.up, " against ", this.across);
    this.hasCourse = figure.scenarios[0].pens.length > 0;
    const tools = element("div", { class: "live-tools" }, this.log.button);
    if (figure.states.length > 1) tools.append(...(this.hasCourse ? [this.phase.button] : []), this.pair);
    tools.append(this.pin.button);
    if (figure.runs) tools.append(button("New runs", () => this.update(this.seed + 1)));
    tools.append(button("Reset", () => this.reset()));

    this.course = new Panel();
    this.plane = new Panel();
    this.readouts = element("div", { class: "live-readouts", role: "status" });
    this.legend = element("div", { class: "live-legend" });
    this.message = element("div", { class: "live-message", role: "status" });
    const stage = element("div", { class: "live-stage" }, this.course.root, this.plane.root);
    this.cursor = new Cursor(stage, this.course, this.plane, figure.times);
    const head = element("div", { class: "live-head" }, this.readouts, this.legend);
    const described = element("span", { class: "live-alt", role: "img", "aria-label": figure.alt });
    const card = element("div", { class: "live-card" }, described, head, stage, this.message);
    const group = element("div", { role: "group", "aria-label": "Live figure" }, ...this.sliders.map(({ row }) => row), card, tools);
    // The theme turns the page on the arrow keys.
    group.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    box.replaceChildren(group);
    figures.set(box, this);
    this.reset();
  }

  reset() {
    const { sliders, log = false, phase, states } = this.figure;
    this.log.set(log);
    this.phase.set(Boolean(phase));
    this.pin.set(false);
    const infectious = Math.max(states.findIndex((name) => name.startsWith("I")), 1);
    [this.across.selectedIndex, this.up.selectedIndex] = phase?.states ?? [0, infectious];
    this.pair.hidden = this.plane.root.hidden = !phase;
    this.pinned = undefined;
    this.grown = {};
    this.seed = 1;
    return this.set(sliders.map(({ value }) => value));
  }

  /** Move the sliders. The promise is kept when the figure has been drawn, or has failed. @param {number[]} values */
  set(values) {
    this.sliders.forEach((control, i) => control.set(values[i]));
    return this.update();
  }

  /** Solve for the sliders as they stand. Changes made meanwhile are gathered into one further run. */
  update(seed = this.seed) {
    this.seed = seed;
    this.stale = true;
    this.box.setAttribute("aria-busy", "true");
    this.running ??= (async () => {
      while (this.stale) await this.run();
      this.running = undefined;
      this.box.setAttribute("aria-busy", "false");
    })();
    return this.running;
  }

  async run() {
    this.stale = false;
    try {
      const work = compute(this.figure, this.sliders.map(({ value }) => value), this.seed);
      const scene = await finish(work, (spent) => {
        if (spent > SLOW) this.say("Working…", "working");
        return this.box.isConnected && (spent <= SLOW || !this.stale);
      });
      if (!scene) return;
      this.scene = scene;
      this.say(scene.warning, scene.warning ? "warned" : "drawn");
      this.draw();
    } catch (error) {
      this.say(error instanceof RunError ? error.message : `The figure failed: ${error}`, "failed");
      if (!(error instanceof RunError)) reportError(error);
    }
  }

  /** @param {string} text @param {"drawn" | "warned" | "working" | "failed"} state */
  say(text, state) {
    if (this.message.textContent !== text) this.message.textContent = text;
    this.box.dataset.state = state;
  }

  draw() {
    const { figure, scene, pinned } = this;
    if (!scene) return;
    const { times, xlabel, ylabel, states, phase } = figure;
    const log = this.log.on;
    const xlog = log && Boolean(figure.loglog);
    /** @param {(scene: Scene) => Line[]} lines */
    const withPin = (lines) => [...(pinned ? faded(lines(pinned)) : []), ...lines(scene)];
    /** @type {(name: string, lines: Line[], axis: "x" | "y", given?: Range | null) => Range} */
    const range = (name, lines, axis, given) => {
      const scaled = axis === "y" ? log : xlog;
      if (given && (axis === "x" || log === Boolean(figure.log))) return given;
      const rows = lines.filter(({ aside }) => !aside).map((line) => line[axis]);
      return (this.grown[`${name} ${scaled}`] = limits(rows, scaled, this.grown[`${name} ${scaled}`]));
    };
    this.course.root.hidden = !this.hasCourse;
    this.pair.hidden = this.plane.root.hidden = !this.phase.on;
    if (this.hasCourse) {
      const lines = withPin((each) => timeLines(figure, each));
      const y = range("course", lines, "y", figure.ylim);
      const first = times.find((time) => !xlog || time > 0) ?? times[0];
      this.course.draw(lines, { x: [first, times[times.length - 1]], y, log, xlog, xlabel, ylabel });
    }
    if (this.phase.on) {
      const [i, j] = [this.across.selectedIndex, this.up.selectedIndex];
      const lines = withPin((each) => phaseLines(figure, each, i, j));
      /** @param {number} state @param {0 | 1} side */
      const side = (state, side) =>
        range(`${state}`, lines, side ? "y" : "x", phase?.states[side] === state ? phase.limits[side] : null);
      this.plane.draw(lines, { x: side(i, 0), y: side(j, 1), log, xlog, xlabel: states[i], ylabel: states[j] });
    }
    this.legend.replaceChildren(...legend([this.course, this.plane].flatMap(({ root, lines }) => (root.hidden ? [] : lines))));
    this.readouts.replaceChildren(...(figure.readouts ?? []).map((label, i) =>
      element("span", {}, typeset(label), " = ", element("b", {}, shown(scene.readouts[i])), " ")));
    this.cursor.show(this.cursor.host);
  }
}
