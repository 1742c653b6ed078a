// Exact sample paths of the chain in which each flow moves one person at a time, by Gillespie's direct method.

import { check, legEnds, linspace, RunError, stopped } from "./problem.js";

const MAX_EVENTS = 5_000_000;
const CELLS = 4000; // for rates that hold t

/**
 * Uniform numbers in (0, 1) from a seed, which Math.random does not take. This is Doty-Humphrey's
 * small fast counting generator, on 32 bits.
 * @param {number} seed @param {number} stream
 */
export function uniform(seed, stream) {
  const state = Int32Array.of(0x9e3779b9, seed, stream, 1);
  function next() {
    const sum = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + sum;
    return ((sum >>> 0) + 0.5) / 2 ** 32;
  }
  for (let i = 0; i < 20; i++) next();
  return next;
}

/**
 * One path, from the initial values rounded to whole people. Rates that hold t are frozen on short legs, at a
 * random time in each so that no period can fall in step with the legs. That is exact for steps in t.
 * @param {import("./problem.js").Problem} problem @param {import("./problem.js").Numbers} times @param {() => number} random
 * @returns {import("./problem.js").Work<Float64Array[]>}
 */
export function* gillespie(problem, times, random) {
  check(problem);
  const { flows, flowRates, states } = problem;
  if (!flows || !flowRates || problem.delays?.length || problem.orders) {
    throw new RunError("Random runs need a model of flows, with no delay and no fractional order.");
  }
  const x = Float64Array.from(problem.initial, Math.round);
  const values = states.map(() => new Float64Array(times.length));
  const [start, end] = [times[0], times[times.length - 1]];
  const cells = problem.steady ? [] : linspace(start, end, CELLS + 1);
  const ends = Float64Array.from(new Set([...legEnds(problem, start, end), ...cells])).sort();
  const totals = new Float64Array(flows.length);
  let reported = 0;
  let t = start;
  let leg = 1;

  /** Move on by one event, or to the end of the leg. */
  function advance(/** @type {[number, number][]} */ flows, /** @type {import("./problem.js").Numbers} */ rates) {
    let total = 0;
    for (let j = 0; j < flows.length; j++) {
      const rate = Number.isNaN(rates[j]) && x.includes(0) ? 0 : rates[j]; // 0/0, in an extinct population
      if (!(rate >= 0 && rate < Infinity)) throw stopped(t, "the rate of a flow is negative or not finite");
      totals[j] = total += rate;
    }
    const next = t - Math.log(random()) / total;
    for (; reported < times.length && times[reported] <= Math.min(next, ends[leg]); reported++) {
      for (let i = 0; i < x.length; i++) values[i][reported] = x[i];
    }
    if (next >= ends[leg]) return void (t = ends[leg++]);
    t = next;
    let chosen = 0;
    for (const level = random() * total; totals[chosen] < level; ) chosen++;
    const source = flows[chosen][0];
    const target = flows[chosen][1];
    if (source >= 0 && --x[source] < 0) throw stopped(t, `a flow leaves ${states[source]}, which is empty`);
    if (target >= 0) x[target]++;
  }

  for (let events = 0; leg < ends.length; events += 2000) {
    if (events >= MAX_EVENTS) throw stopped(t, "it needs over 5 million events; try a smaller population");
    for (let i = 0; i < 2000 && leg < ends.length; i++) {
      const moment = problem.steady ? t : ends[leg - 1] + random() * (ends[leg] - ends[leg - 1]);
      advance(flows, flowRates(moment, x));
    }
    yield;
  }
  return values;
}
