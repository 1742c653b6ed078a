// Long work in short slices, so that the page never freezes.

import { RunError } from "./problem.js";

const SLICE = 12; // milliseconds
const PATIENCE = 10_000;

/** Let the browser handle input and paint. A timer would wait 4 ms, or a second in a hidden tab. */
function pause() {
  return new Promise((resume) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => resume(port1.close());
    port2.postMessage(null);
  });
}

/**
 * The result of the work, or undefined if it is given up.
 * @template T
 * @param {import("./problem.js").Work<T>} work
 * @param {(spent: number) => boolean} wanted Asked between slices, with the milliseconds of work so far.
 */
export async function finish(work, wanted = () => true) {
  for (let spent = 0; wanted(spent); await pause()) {
    if (spent > PATIENCE) throw new RunError(`The run was given up after ${PATIENCE / 1000} seconds.`);
    const start = performance.now();
    do {
      const step = work.next();
      if (step.done) return step.value;
    } while (performance.now() - start < SLICE);
    spent += performance.now() - start;
  }
}
