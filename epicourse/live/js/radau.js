// The three-stage Radau IIA rule for x = x(0) + I^a f, and the cubic that it leaves on each step.
//
// The kernel of I^a is a sum of exponentials w exp(-r t), as in epicourse/solvers/_fractional/_kernel.py.
// Each gives a sum m with m' = -r m + w f, and x is the total of the sums. The rule is applied to these
// linear equations, so the stage values are X = base + W F. At order 1 there is one sum, with r = 0 and
// w = 1, and this is the usual rule for ordinary equations.

import { RunError } from "./problem.js";
import { gamma } from "./special.js";

const ROOT = Math.sqrt(6);
export const NODES = [(4 - ROOT) / 10, (4 + ROOT) / 10, 1];
const [C1, C2] = NODES;
const A = [
  (88 - 7 * ROOT) / 360, (296 - 169 * ROOT) / 1800, (-2 + 3 * ROOT) / 225,
  (296 + 169 * ROOT) / 1800, (88 + 7 * ROOT) / 360, (-2 - 3 * ROOT) / 225,
  (16 - ROOT) / 36, (16 + ROOT) / 36, 1 / 9,
];
// By Cayley and Hamilton, (1 + z A)^-1 A = (A + z B + z^2 / 60) / (1 + 3 z / 5 + 3 z^2 / 20 + z^3 / 60).
const B = A.map((a, i) => 0.6 * a - [0, 1, 2].reduce((sum, k) => sum + A[i - (i % 3) + k] * A[3 * k + (i % 3)], 0));
const MIN_ORDER = 0.05;

export class Rule {
  /** @param {number[]} initial @param {number[]} orders @param {number} span The length of the run. */
  constructor(initial, orders, span) {
    const wrong = orders.find((order) => !(order >= MIN_ORDER && order <= 1));
    if (wrong !== undefined) throw new RunError(`An order must lie between ${MIN_ORDER} and 1, but one is ${wrong}.`);
    const { rates, weights } = exponentials(orders, span);
    this.rates = rates;
    this.weights = Float64Array.from(weights.flat());
    this.sums = new Float64Array(this.weights.length);
    this.sums.set(initial);
    this.n = initial.length;
    /** For stage s and state i, at s n + i. */
    this.base = new Float64Array(3 * this.n);
    /** For state i, the weight of stage j's rate in stage s, at 9 i + 3 s + j. */
    this.W = new Float64Array(9 * this.n);
    this.gains = new Float64Array(9 * rates.length);
    this.decays = new Float64Array(rates.length);
  }

  /** Set `base` and `W` for a step of length h. @param {number} h */
  prepare(h) {
    const { n, rates, weights, sums, base, W, gains, decays } = this;
    base.fill(0);
    W.fill(0);
    for (let k = 0; k < rates.length; k++) {
      const u = 1 / (1 + h * rates[k]); // z = v / u, so that no power of z overflows
      const v = h * rates[k] * u;
      const factor = (h * u) / (u * u * (u + 0.6 * v) + v * v * (0.15 * u + v / 60));
      for (let s = 0; s < 3; s++) {
        let decay = 1;
        for (let j = 3 * s; j < 3 * s + 3; j++) {
          const gain = factor * (u * u * A[j] + u * v * B[j] + (j % 4 ? 0 : (v * v) / 60));
          gains[9 * k + j] = gain;
          decay -= rates[k] * gain;
          for (let i = 0; i < n; i++) W[9 * i + j] += weights[k * n + i] * gain;
        }
        for (let i = 0; i < n; i++) base[s * n + i] += decay * sums[k * n + i];
        decays[k] = decay;
      }
    }
  }

  /** Take the prepared step, with the rates F at its stages. @param {Float64Array} F */
  advance(F) {
    const { n, weights, sums, gains, decays } = this;
    for (let k = 0; k < decays.length; k++) {
      for (let i = 0; i < n; i++) {
        const gained = gains[9 * k + 6] * F[i] + gains[9 * k + 7] * F[n + i] + gains[9 * k + 8] * F[2 * n + i];
        sums[k * n + i] = decays[k] * sums[k * n + i] + weights[k * n + i] * gained;
      }
    }
  }
}

/** Rates, the first of them 0, and for each a weight for every state. @param {number[]} orders @param {number} span */
function exponentials(orders, span) {
  const rates = [0];
  const weights = [orders.map((a) => (a === 1 ? 1 : span ** (a - 1) / gamma(a)))];
  const lowest = Math.min(...orders);
  const spacing = 0.46; // for a relative error near 1e-7; the rates left out hold exp(-23) of the integral
  for (let x = -2.8; lowest < 1 && x < 23 / lowest; x += spacing) {
    const rate = Math.exp(x - Math.exp(-x)) / span;
    const width = spacing * (1 + Math.exp(-x));
    const row = orders.map((a) => (Math.sin(Math.PI * Math.min(a, 1 - a)) / Math.PI) * width * rate ** (1 - a));
    row.forEach((weight, i) => (weights[0][i] -= weight * Math.exp(-rate * span)));
    rates.push(rate);
    weights.push(row);
  }
  return { rates, weights };
}

/** The value at a step's start of the parabola through three stage values. @type {(a: number, b: number, c: number) => number} */
export const atStart = (a, b, c) => (a * (2 + 3 * ROOT) + b * (2 - 3 * ROOT)) / 6 + c / 3;

/** Some quantities on one step, each as a cubic in Newton's form. */
export class Piece {
  /** @param {number} count The number of quantities. */
  constructor(count) {
    this.start = 0;
    this.width = 1;
    this.terms = new Array(4 * count).fill(0.5);
  }

  /** Give quantity i its values at the start and the stages. @type {(i: number, y0: number, y1: number, y2: number, y3: number) => void} */
  set(i, y0, y1, y2, y3) {
    const first = (y1 - y0) / C1;
    const middle = (y2 - y1) / (C2 - C1);
    const second = (middle - first) / C2;
    this.terms[4 * i] = y0;
    this.terms[4 * i + 1] = first;
    this.terms[4 * i + 2] = second;
    this.terms[4 * i + 3] = ((y3 - y2) / (1 - C2) - middle) / (1 - C1) - second;
  }

  /** Quantity i at a share of the way through the step. @param {number} i @param {number} share @returns {number} */
  at(i, share) {
    const c = this.terms;
    return c[4 * i] + share * (c[4 * i + 1] + (share - C1) * (c[4 * i + 2] + (share - C2) * c[4 * i + 3]));
  }
}
