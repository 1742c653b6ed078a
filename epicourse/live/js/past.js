// The solution so far, and the values that lags and memories read from it.

import { linspace } from "./problem.js";
import { doubling, gauss, refine } from "./quadrature.js";
import { Piece } from "./radau.js";

/** @typedef {import("./problem.js").Numbers} Numbers */

/** In each piece the states come first, and then what each delay looks at, which memories integrate. */
export class Past {
  /** @param {import("./problem.js").Problem} problem @param {number} start */
  constructor({ delays = [], initial, history = () => initial }, start) {
    this.delays = delays;
    this.history = history;
    this.start = start;
    this.n = initial.length;
    /** @type {Piece[]} */
    this.pieces = [];
    /** The step being tried. A delay shorter than the step reads it, and so is part of the iteration. */
    this.trial = new Piece(this.n + delays.length);
    this.trial.start = start;
    this.state = new Float64Array(this.n);
    this.values = new Float64Array(delays.length);
    /** For each memory, the integral over the finished steps, by time: it is the same in every iteration. */
    this.settled = delays.map(() => /** @type {Map<number, number>} */ (new Map()));
    /** For each memory, the edges of panels that resolve its kernel, and of those that resolve its history. */
    this.panels = delays.map(({ inside, lag, window }) => {
      if (!window || window.end === lag) return { ages: [], times: [] };
      const coarse = window.end < Infinity ? linspace(lag, window.end, 17) : doubling(window.kernel, lag);
      const ages = refine(window.kernel, coarse, "The kernel of a memory");
      const times = [...coarse.map((age) => start - (age - lag)), start - coarse[coarse.length - 1]].reverse();
      return { ages, times: refine((t) => inside(t, history(t)), times, "The history") };
    });
  }

  /** The trial step is taken. */
  keep() {
    const done = this.trial;
    if (this.delays.length) this.pieces.push(done);
    this.trial = new Piece(this.n + this.delays.length);
    this.trial.start = done.start + done.width;
    for (const known of this.settled) known.clear();
  }

  /** The index of the finished piece that holds a time. @param {number} time */
  find(time) {
    let low = 0;
    for (let high = this.pieces.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (this.pieces[middle].start <= time) low = middle;
      else high = middle;
    }
    return low;
  }

  /** The value of every delay at time t. @param {number} t @returns {Numbers} */
  look(t) {
    for (let k = 0; k < this.delays.length; k++) {
      const { inside, lag, window } = this.delays[k];
      this.values[k] = window ? this.memory(k, window.kernel, t) : inside(t - lag, this.at(t - lag));
    }
    return this.values;
  }

  /** @param {number} time @returns {Numbers} */
  at(time) {
    if (time < this.start) return this.history(time);
    const piece = time >= this.trial.start ? this.trial : this.pieces[this.find(time)];
    for (let i = 0; i < this.n; i++) this.state[i] = piece.at(i, (time - piece.start) / piece.width);
    return this.state;
  }

  /** @param {number} k @param {(s: number) => number} kernel @param {number} t */
  memory(k, kernel, t) {
    const { ages, times } = this.panels[k];
    if (!ages.length) return 0;
    let piece = this.trial;
    let panel = 0;
    /** The integral between two ages, cut at the kernel's panels. Calls go from young to old.
     * @type {(f: (s: number) => number, young: number, old: number) => number} */
    const over = (f, young, old) => {
      let sum = 0;
      for (; panel < ages.length - 1; panel++) {
        const low = Math.max(young, ages[panel]);
        const high = Math.min(old, ages[panel + 1]);
        if (low < high) sum += gauss(f, low, high);
        if (old < ages[panel + 1]) break;
      }
      return sum;
    };
    /** @param {number} s */
    const solved = (s) => kernel(s) * piece.at(this.n + k, (t - s - piece.start) / piece.width);
    const recent = over(solved, 0, t - piece.start);
    let sum = this.settled[k].get(t);
    if (sum === undefined) {
      sum = 0;
      let young = t - piece.start;
      for (let i = this.pieces.length ? this.find(t - ages[0]) : -1; i >= 0 && panel < ages.length - 1; i--) {
        piece = this.pieces[i];
        sum += over(solved, young, (young = t - piece.start));
      }
      /** @param {number} s */
      const given = (s) => kernel(s) * this.delays[k].inside(t - s, this.history(t - s));
      for (let i = times.length - 1; i > 0 && panel < ages.length - 1; i--) {
        sum += over(given, t - times[i], t - times[i - 1]);
      }
      this.settled[k].set(t, sum);
    }
    return recent + sum;
  }
}
