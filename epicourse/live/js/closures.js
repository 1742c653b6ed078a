// A typed model as the plain functions that the solvers take.

import { holds, parts } from "./formula.js";
import { operation, OPERATIONS } from "./operations.js";
import { RunError } from "./problem.js";

/** @typedef {import("./formula.js").Tree} Tree */
/** @typedef {import("./typed.js").TypedModel} TypedModel */
/** @typedef {import("./problem.js").Numbers} Numbers */
/** @typedef {(t: number, x: Numbers, z: Numbers) => number} Closure In a kernel, t is the time since. */

/**
 * @param {Tree} node @param {number[]} p The parameters.
 * @param {import("./problem.js").Delay[]} delays Each look into the past is added to these. @returns {Closure}
 */
export function closure({ op, args, value }, p, delays = []) {
  if (op === "t" || op === "ago") return (t) => t;
  if (op === "state") return (_, x) => x[value];
  if (!args.length) {
    const constant = op === "parameter" ? p[value] : op === "pi" ? Math.PI : op === "inf" ? Infinity : value;
    return () => constant;
  }
  const [a, b, c, d] = args.map((arg) => closure(arg, p, delays));
  if (op === "lag" || op === "memory") {
    const window = d && { kernel: (/** @type {number} */ s) => b(s, [], []), end: d(0, [], []) };
    const index = delays.push({ inside: (t, x) => a(t, x, []), lag: (c ?? b)(0, [], []), window }) - 1;
    return (_, __, z) => z[index];
  }
  const apply = /** @type {(...args: number[]) => number} */ (operation(op).value);
  // Rounding can leave a compartment just below 0, where a fractional power has no value.
  if ((op === "^" || op === "sqrt") && args[0].op === "state") {
    return (t, x, z) => apply(Math.max(a(t, x, z), 0), b?.(t, x, z));
  }
  if (c) return (t, x, z) => apply(a(t, x, z), b(t, x, z), c(t, x, z));
  return b ? (t, x, z) => apply(a(t, x, z), b(t, x, z)) : (t, x, z) => apply(a(t, x, z));
}

/** Each compartment's inflows less its outflows. @param {TypedModel} model @returns {(rates: number[]) => number[]} */
export function balance({ states, flows }) {
  const ends = flows.map(({ source = "", target = "" }) => [states.indexOf(source), states.indexOf(target)]);
  return (rates) => {
    const net = states.map(() => 0);
    ends.forEach(([source, target], k) => {
      if (source >= 0) net[source] -= rates[k];
      if (target >= 0) net[target] += rates[k];
    });
    return net;
  };
}

/** @param {({full: Tree} | undefined)[]} formulas @param {number[]} p @param {number} otherwise */
export function constants(formulas, p, otherwise) {
  return formulas.map((formula) => (formula ? closure(formula.full, p)(0, [], []) : otherwise));
}

/** @param {TypedModel} model @param {number[]} p @returns {import("./scene.js").Bound} */
export function bindModel(model, p) {
  /** @type {import("./problem.js").Delay[]} */
  const delays = [];
  const rates = model.flows.map(({ full }) => closure(full, p, delays));
  const net = balance(model);
  const initial = constants(model.initial, p, 0);
  const orders = constants(model.orders, p, 1);
  if (!orders.every((order) => order >= 0.05 && order <= 1)) throw new RunError("An order must lie between 0.05 and 1.");
  const past = model.history.map((formula, i) => (formula ? closure(formula.full, p) : () => initial[i]));
  const curves = model.curves.map(({ full }) => closure(full, p));
  return {
    problem: {
      states: model.states,
      initial,
      compartments: true,
      rates: (t, x, z) => net(rates.map((rate) => rate(t, x, z))),
      delays,
      history: (t) => past.map((each) => each(t, [], [])),
      orders: orders.some((order) => order < 1) ? orders : undefined,
      levels: model.flows.flatMap(({ full }) => parts(full)).flatMap((node) => levels(node, p)),
    },
    curves: (t, x) => curves.map((curve) => curve(t, x, [])),
  };
}

/** The step function of time that marks this part's switches, if it has any. @param {Tree} node @param {number[]} p */
function levels(node, p) {
  const level = OPERATIONS.get(node.op)?.level;
  if (!level || !holds(node, "t") || holds(node, "state", "lag", "memory")) return [];
  const [a, b = a] = node.args.map((arg) => closure(arg, p));
  return [(/** @type {number} */ t) => level(a(t, [], []), b(t, [], []))];
}
