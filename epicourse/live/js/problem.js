// What a solver is given, however its functions were made: printed from SymPy, or built from parsed text.

/** @typedef {ArrayLike<number>} Numbers */

/**
 * A look into the past. Without `window` it is `inside` at the time t - lag. With it, it is the integral of
 * kernel(s) * inside(t - s) over lag <= s <= end, and the end may be Infinity.
 * @typedef {object} Delay
 * @property {(t: number, x: Numbers) => number} inside
 * @property {number} lag
 * @property {{kernel: (s: number) => number, end: number}} [window]
 */

/**
 * A model with numbers for all its parameters.
 * @typedef {object} Problem
 * @property {string[]} states The names, for messages.
 * @property {number[]} initial
 * @property {(t: number, x: Numbers, z: Numbers) => Numbers} rates The derivatives; z[k] is the value of delays[k].
 * @property {boolean} [compartments] Whether the states count people, and so should not be negative.
 * @property {Delay[]} [delays]
 * @property {(t: number) => Numbers} [history] The states before the start; by default `initial`.
 * @property {number[]} [orders] The order of each state's Caputo derivative.
 * @property {number[]} [switches] Times at which a rate jumps or bends.
 * @property {((t: number) => number)[]} [levels] Step functions of time, whose jumps are further switches.
 * @property {[number, number][]} [flows] For random runs, each flow's source and target; -1 is outside.
 * @property {(t: number, x: Numbers) => Numbers} [flowRates]
 * @property {boolean} [steady] Whether those are known not to hold t, which makes random runs quicker.
 */

/**
 * Work that pauses often, so that the page can answer the reader meanwhile. See work.js.
 * @template T
 * @typedef {Generator<void, T, void>} Work
 */

const SAMPLES = 50_000;
const MAX_SWITCHES = 5000;

/** A run that cannot start or go on. Its message is for the reader. */
export class RunError extends Error {}

/** @param {number} time @param {string} cause */
export function stopped(time, cause) {
  return new RunError(`The run stopped at t = ${Number(time.toPrecision(6))}: ${cause}.`);
}

/** Refuse the values that `ec.simulate` refuses. @param {Problem} problem */
export function check({ states, initial, compartments, delays = [], orders }) {
  initial.forEach((value, i) => {
    if (!Number.isFinite(value)) throw new RunError(`The initial value of ${states[i]} is not a finite number.`);
    if (compartments && value < 0) throw new RunError(`${states[i]} starts negative, and a compartment cannot be.`);
  });
  for (const { lag, window } of delays) {
    if (!(lag >= 0 && lag < Infinity)) throw new RunError(`A delay must be finite and not negative, but one is ${lag}.`);
    if (window && !(window.end >= lag)) throw new RunError("The window of a memory ends before it begins.");
  }
  if (orders && delays.length) throw new RunError("A model with delays cannot also have a fractional order.");
}

/**
 * The times that cut a run into legs, on each of which the rates are smooth: the ends, the switches, and the
 * echoes of both after each delay.
 * @param {Problem} problem @param {number} start @param {number} end
 */
export function legEnds({ switches = [], levels = [], delays = [] }, start, end) {
  const gap = 1e-11 * Math.max(Math.abs(start), Math.abs(end));
  /** @param {number[]} times */
  const distinct = (times) =>
    times.filter((t) => t < end - gap).sort((a, b) => a - b).filter((t, i, all) => !i || t > all[i - 1] + gap);
  const lags = delays.flatMap(({ lag, window }) => (window ? [lag, window.end] : [lag]));
  let found = distinct([start, ...switches, ...levels.flatMap((level) => jumps(level, start, end))]);
  if (found.length > MAX_SWITCHES) throw new RunError(`The rates switch more than ${MAX_SWITCHES} times.`);
  // Each echo is smoother than the last, so later ones can be left to the control of the step.
  for (let echo = 0; echo < 3 && found.length * lags.length < MAX_SWITCHES; echo++) {
    found = distinct(found.flatMap((t) => [t, ...lags.map((lag) => t + lag)]));
  }
  return [start, ...found.filter((t) => t > start + gap), end];
}

/** @param {(t: number) => number} level @param {number} start @param {number} end */
function jumps(level, start, end) {
  const found = [];
  const width = (end - start) / SAMPLES;
  let before = level(start) || 0;
  for (let i = 1; i <= SAMPLES && found.length <= MAX_SWITCHES; i++) {
    const now = level(start + i * width) || 0;
    if (now === before) continue;
    let low = start + (i - 1) * width;
    let high = start + i * width;
    for (let halving = 0; halving < 50; halving++) {
      const middle = (low + high) / 2;
      if ((level(middle) || 0) === before) low = middle;
      else high = middle;
    }
    found.push(high);
    before = now;
  }
  return found;
}

/** Evenly spaced times. @param {number} start @param {number} end @param {number} count */
export function linspace(start, end, count) {
  return Array.from({ length: count }, (_, i) => (i === count - 1 ? end : start + (i * (end - start)) / (count - 1)));
}
