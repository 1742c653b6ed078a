// What the laboratory shows of a model: its curves, R0 and equations.

import { bindModel } from "./closures.js";
import { element, shown, typeset } from "./dom.js";
import { equations, greek } from "./equations.js";
import { figures, LiveFigure } from "./figure.js";
import { linspace, RunError } from "./problem.js";
import { reproduction } from "./reproduction.js";
import { finish } from "./work.js";

/** @typedef {import("./typed.js").TypedModel} TypedModel */
/** @typedef {{letters: Record<string, string>, cycle: string[], ink: string, dashes: number[][]}} Palette */

/**
 * @param {TypedModel} model @param {import("./csv.js").Column[]} data @param {Palette} palette
 * @returns {import("./scene.js").Figure}
 */
function figureOf(model, data, { letters, cycle, ink, dashes }) {
  const names = model.curves.map(({ written }) => written.name);
  const colours = names.map((name, i) => (model.states.includes(name) ? letters[name[0]] ?? cycle[i % cycle.length] : ink));
  const pens = colours.map((colour, i) => {
    const before = colours.slice(0, i).filter((other) => other === colour).length;
    return { label: greek(names[i]), colour, dash: dashes[before % dashes.length] };
  });
  return {
    alt: `${names.join(", ")} against time, from 0 to ${model.end}.`,
    sliders: model.parameters.map(({ name, value, range }) => {
      const far = Number((3 * value).toPrecision(1)) || 1;
      const [low, high] = range.length ? range : name === "order" ? [0.05, 1] : [Math.min(far, 0), Math.max(far, 0)];
      return { label: greek(name), value, low, high };
    }),
    times: linspace(0, model.end, 501),
    states: model.states.map(greek),
    scenarios: [{ bind: (p) => bindModel(model, p), pens, orbit: { label: "", colour: letters.I, width: 1.6 } }],
    data: data.map(({ name, t, y }, i) => {
      const colour = colours[names.indexOf(name)] ?? [ink, ...cycle][i];
      return { pen: { label: `${name}, data`, colour }, t, y };
    }),
    xlabel: "time",
    ylabel: "",
  };
}

export class Results {
  /** @param {Palette} palette */
  constructor(palette) {
    this.palette = palette;
    /** @type {LiveFigure | undefined} */
    this.live = undefined;
    /** @type {TypedModel | undefined} */
    this.model = undefined;
    this.written = "";
    this.threshold = element("p", { class: "laboratory-r0", role: "status" });
    this.plot = element("div");
    this.equations = element("div", { class: "laboratory-equations", role: "group", "aria-label": "Equations", tabindex: "0" });
    this.root = element("div", { class: "laboratory-results" }, this.equations, this.threshold, this.plot);
  }

  /** A new figure, which keeps the old one's axis, phase plane and pin. @param {TypedModel} model @param {import("./csv.js").Column[]} data */
  draw(model, data) {
    const old = this.live;
    const box = element("div", { class: "live" });
    this.plot.replaceChildren(box);
    const live = (this.live = new LiveFigure(box, figureOf(model, data, this.palette)));
    // The sliders go under the plot, so that it stays near the text however many they are.
    box.firstElementChild?.append(element("div", { class: "laboratory-sliders" }, ...live.sliders.map(({ row }) => row)));
    if (!old) return;
    figures.delete(old.box);
    for (const panel of [old.course, old.plane]) panel.plot?.destroy();
    live.log.set(old.log.on);
    const frame = (/** @type {LiveFigure} */ { figure }) => JSON.stringify([figure.states, figure.alt]);
    if (frame(old) !== frame(live)) return;
    live.phase.set(old.phase.on);
    [live.across.selectedIndex, live.up.selectedIndex] = [old.across.selectedIndex, old.up.selectedIndex];
    live.pin.set(old.pin.on);
    live.pinned = old.pinned;
  }

  /** Show R0 and the equations. @param {TypedModel} model */
  async describe(model) {
    this.model = model;
    this.write(model);
    const name = typeset("R_0");
    try {
      const r0 = await finish(reproduction(model, model.parameters.map(({ value }) => value)), () => this.model === model);
      if (!r0 || this.model !== model) return undefined;
      const at = model.states.flatMap((state, i) => (r0.at[i] ? [`${greek(state)}\u00a0=\u00a0${shown(r0.at[i], 4)}`] : []));
      const where = r0.settled ? "at the disease-free equilibrium" : "at the start, which is no equilibrium,";
      const detail = ` ${where} with ${at.join(", ") || "nobody"}. Infected: ${r0.infected.map(greek).join(", ")}.`;
      this.threshold.replaceChildren(element("b", {}, name, ` = ${shown(r0.value, 4)}`), typeset(detail));
      return r0;
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      if (this.model === model) this.threshold.replaceChildren("No ", name, ` is given: ${error.message.replace(/\.$/, "")}.`);
      return undefined;
    }
  }

  /** @param {TypedModel} model */
  async write(model) {
    if (document.readyState !== "complete") await new Promise((loaded) => addEventListener("load", loaded));
    const mathJax = Reflect.get(globalThis, "MathJax");
    await mathJax?.startup?.promise;
    const lines = equations(model);
    if (this.model !== model || lines.join() === this.written) return;
    this.written = lines.join();
    const set = (/** @type {string} */ line) => mathJax?.tex2chtml?.(`\\displaystyle ${line}`, { display: false }) ?? line;
    this.equations.replaceChildren(...lines.map((line) => element("div", {}, ...line.map(set))));
    // MathJax writes the styles of new glyphs only when it is told to.
    mathJax?.startup?.output?.styleSheet(mathJax.startup.document);
  }
}
