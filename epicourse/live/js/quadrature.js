// Gauss's three-point rule, and panels on which it is accurate.

import { RunError } from "./problem.js";

const OFFSET = Math.sqrt(0.15);
const MAX_PANELS = 4000;

/** @param {(s: number) => number} f @param {number} low @param {number} high */
export function gauss(f, low, high) {
  const middle = (low + high) / 2;
  const width = high - low;
  return (width * (5 * f(middle - OFFSET * width) + 8 * f(middle) + 5 * f(middle + OFFSET * width))) / 18;
}

/**
 * The edges of panels that resolve f: those given, halved until the rule agrees with Simpson's, which
 * looks at the ends too and so cannot miss a jump.
 * @param {(s: number) => number} f @param {number[]} edges @param {string} name What f is, for a message.
 */
export function refine(f, edges, name) {
  const size = edges.slice(1).reduce((sum, high, i) => sum + gauss((s) => Math.abs(f(s)), edges[i], high), 0);
  const found = [edges[0]];
  /** @param {number} low @param {number} high */
  function split(low, high) {
    const middle = (low + high) / 2;
    const whole = gauss(f, low, high);
    if (!Number.isFinite(whole)) throw new RunError(`${name} is not a finite number throughout its window.`);
    if (found.length > MAX_PANELS) throw new RunError(`${name} is too rough to integrate.`);
    const simpson = ((high - low) * (f(low) + 4 * f(middle) + f(high))) / 6;
    const error = Math.abs(Number.isFinite(simpson) ? whole - simpson : whole); // f may be singular at an end
    if (error <= 1e-7 * size || high - low <= 1e-12 * Math.abs(middle) + 1e-100) return void found.push(high);
    split(low, middle);
    split(middle, high);
  }
  edges.slice(1).forEach((high, i) => split(edges[i], high));
  return found;
}

/** Edges that double in distance from `low`, until the kernel's tail is negligible. @param {(s: number) => number} kernel @param {number} low */
export function doubling(kernel, low) {
  const edges = [low];
  let mass = 0;
  let last = 0;
  for (let power = -12; power < 60; power += 0.25) {
    edges.push(low + 2 ** power);
    const more = gauss((s) => Math.abs(kernel(s)) || 0, edges[edges.length - 2], low + 2 ** power);
    mass += more;
    if (more > 1e-10 * mass) last = edges.length;
  }
  if (last === edges.length || mass === Infinity) throw new RunError("The kernel of a memory decays too slowly.");
  return edges.slice(0, Math.max(last + 1, 2));
}
