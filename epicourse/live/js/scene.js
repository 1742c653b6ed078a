// What a figure is made of, and all its numbers for one position of the sliders.

import { gillespie, uniform } from "./gillespie.js";
import { integrate } from "./integrate.js";

/** @typedef {import("./problem.js").Numbers} Numbers */
/** @typedef {[number, number]} Range */
/** @typedef {{label: string, colour: string, dash?: number[], width?: number, opacity?: number, open?: boolean}} Pen An empty label keeps it out of the legend. */
/** @typedef {{label: string, low: number, high: number, value: number, step?: number | null, log?: boolean}} Slider */

/**
 * A scenario with numbers for the sliders.
 * @typedef {object} Bound
 * @property {import("./problem.js").Problem} problem
 * @property {(t: number, x: Numbers) => Numbers} curves
 * @property {(t: number, x: Numbers) => Numbers} [readouts] Taken at the last time.
 * @property {{point: number[], span: Range}[]} [marks] A state, or an interval of time; NaN for what is not given.
 */

/**
 * @typedef {object} Scenario
 * @property {(sliders: number[]) => Bound} bind
 * @property {(Pen | null)[]} pens One for each curve, or null to leave the curve out.
 * @property {Pen} orbit
 */

/**
 * @typedef {object} Figure
 * @property {string} alt
 * @property {Slider[]} sliders
 * @property {number[]} times
 * @property {string[]} states Their labels, for the phase plane.
 * @property {Scenario[]} scenarios Readouts and marks are those of the first.
 * @property {string} xlabel
 * @property {string} ylabel
 * @property {number} [runs] Random paths, beside the solution of the equations.
 * @property {string[]} [readouts] Labels.
 * @property {string[]} [marks] Labels.
 * @property {{pen: Pen, t: number[], y: number[]}[]} [data]
 * @property {{states: Range, limits: (Range | null)[]} | null} [phase] Given, the phase plane starts open.
 * @property {Range | null} [ylim]
 * @property {boolean} [log]
 * @property {boolean} [loglog] Whether the horizontal axis is logarithmic when the vertical one is.
 */

/** @typedef {{scenario: number, random: boolean, states: Float64Array[], curves: Float64Array[]}} Path */
/** @typedef {{point: number[], span: Range, levels: Numbers}} Mark */
/** @typedef {{paths: Path[], readouts: number[], marks: Mark[], warning: string}} Scene */

/**
 * @param {Figure} figure @param {number[]} sliders @param {number} seed
 * @returns {import("./problem.js").Work<Scene>}
 */
export function* compute({ scenarios, times, runs = 0 }, sliders, seed = 1) {
  const bound = scenarios.map((scenario) => scenario.bind(sliders));
  /** @type {Path[]} */
  const paths = [];
  let warning = "";
  for (const [scenario, { problem, curves }] of bound.entries()) {
    for (let run = 0; run <= runs; run++) {
      const random = run < runs;
      const states = yield* random ? gillespie(problem, times, uniform(seed, paths.length)) : integrate(problem, times);
      if (problem.compartments) warning = negatives(states, problem.states) || warning;
      paths.push({ scenario, random, states, curves: along(curves, times, states) });
      yield;
    }
  }
  const { readouts = () => [], marks = [], curves } = bound[0];
  const last = times.length - 1;
  const ends = paths.slice(0, runs || 1).map(({ states }) => readouts(times[last], states.map((row) => row[last])));
  const blank = curves(NaN, bound[0].problem.initial.map(() => NaN)); // finite for a curve that holds no state
  return {
    paths,
    readouts: Array.from(ends[0], (_, i) => ends.reduce((sum, end) => sum + end[i], 0) / ends.length),
    marks: marks.map((mark) => ({
      ...mark,
      levels: Array.from(curves(NaN, mark.point), (level, i) => (Number.isNaN(blank[i]) ? level : NaN)),
    })),
    warning,
  };
}

/** @param {Bound["curves"]} curves @param {number[]} times @param {Float64Array[]} states */
function along(curves, times, states) {
  const x = Float64Array.from(states, (row) => row[0]);
  const rows = Array.from(curves(times[0], x), () => new Float64Array(times.length));
  for (let k = 0; k < times.length; k++) {
    for (let i = 0; i < x.length; i++) x[i] = states[i][k];
    const values = curves(times[k], x);
    for (let i = 0; i < rows.length; i++) rows[i][k] = values[i];
  }
  return rows;
}

/** Mend what rounding left negative, and report the rest. @param {Float64Array[]} states @param {string[]} names */
function negatives(states, names) {
  const found = names.filter((_, i) => {
    const row = states[i];
    let [low, high] = [0, 0];
    for (let k = 0; k < row.length; k++) {
      low = Math.min(low, row[k]);
      high = Math.max(high, row[k]);
    }
    if (low < -1e-5 * high) return true;
    if (low < 0) row.set(row.map((value) => Math.max(value, 0)));
    return false;
  });
  return found.length ? `The compartment ${found.join(", ")} goes negative: more leave it than it holds.` : "";
}
