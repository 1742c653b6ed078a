// A whole run of ordinary, delay or Caputo equations: the choice of steps, and the values at the times asked for.

import { check, legEnds, RunError, stopped } from "./problem.js";
import { Stepper } from "./stepper.js";

export const MAX_STATES = 100; // a step solves a dense system, and the page waits for each step
const MAX_STEPS = 200_000;
const MIN_STEPS = 200; // so that a brief smooth pulse is not stepped over
const STUCK = "a rate switches back and forth at a threshold; make the switch smooth, or use ec.simulate in Python";
const BLOWN = "the solution blows up, or a rate is no longer a number";

/**
 * The values of each state at `times`, which increase.
 * @param {import("./problem.js").Problem} problem @param {import("./problem.js").Numbers} times
 * @returns {import("./problem.js").Work<Float64Array[]>}
 */
export function* integrate(problem, times) {
  check(problem);
  if (problem.initial.length > MAX_STATES) throw new RunError(`A model in the page has at most ${MAX_STATES} states.`);
  const span = times[times.length - 1] - times[0];
  const ends = legEnds(problem, times[0], times[times.length - 1]);
  const stepper = new Stepper(problem, times[0], span);
  const fractional = problem.orders?.some((order) => order < 1);
  const values = problem.initial.map((value) => new Float64Array(times.length).fill(value));
  let reported = 1;
  let steps = 0;
  for (let leg = 1; leg < ends.length; leg++) {
    const [start, end] = [ends[leg - 1], ends[leg]];
    const margin = 1e-13 * Math.max(Math.abs(start), Math.abs(end));
    stepper.within = [start + margin, end - margin];
    stepper.last = undefined;
    // Time is counted from the leg's start, where a Caputo solution is singular and needs very short steps.
    let h = span * (fractional ? 1e-10 : 1e-6);
    for (let elapsed = 0, done = false; !done; ) {
      const time = start + elapsed;
      if (!stepper.begin(time)) throw stopped(time, "a rate is not a finite number; look for a division by zero");
      let error;
      do {
        if (++steps > MAX_STEPS) throw stopped(time, `it needs over ${MAX_STEPS} steps. Either there are very many waves, or ${STUCK}`);
        if (h < 1e-14 * elapsed + 1e-200) throw stopped(time, tame(stepper) ? STUCK : BLOWN);
        if (steps % 8 === 0 || stepper.n > 20) yield;
        done = elapsed + 1.01 * h >= end - start;
        if (done) h = end - start - elapsed;
        error = stepper.attempt(h);
        if (error > 1) h *= Math.max(0.2, 0.8 * error ** -0.25);
      } while (error > 1);
      const piece = stepper.accept();
      elapsed += h;
      for (; reported < times.length && times[reported] <= (done ? end : start + elapsed); reported++) {
        const share = Math.min((times[reported] - time) / h, 1);
        for (let i = 0; i < values.length; i++) values[i][reported] = piece.at(i, share);
      }
      h = Math.min(h * Math.min(4, 0.85 * error ** -0.25), span / MIN_STEPS, fractional ? 0.4 * elapsed : Infinity);
    }
  }
  return values;
}

/** Whether the rates are of ordinary size, so that only a jump in them can have stopped the steps. @param {Stepper} stepper */
function tame({ slope, F, peaks, span }) {
  const bound = (1e4 * Math.max(...peaks)) / span;
  return [...slope, ...F].every((rate) => Math.abs(rate) <= bound);
}
