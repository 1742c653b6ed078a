// R0 of a typed model by the next-generation matrix, with the rules of ec.r0.

import { balance, closure, constants } from "./closures.js";
import { holds, parts } from "./formula.js";
import { integrate } from "./integrate.js";
import { LinearSystem } from "./linear.js";
import { operation } from "./operations.js";
import { RunError } from "./problem.js";

/** @typedef {import("./formula.js").Tree} Tree */
/** @typedef {import("./typed.js").TypedModel} TypedModel */
/** @typedef {[string, string][]} Links */
/** @typedef {{value: number, at: number[], infected: string[], settled: boolean}} Reproduction */

const AGES = 1e6; // lengths of the run, in which a population without the disease must come to rest

/**
 * Throws a RunError that says why, where there is no R0.
 * @param {TypedModel} model @param {number[]} p @returns {import("./problem.js").Work<Reproduction>}
 */
export function* reproduction(model, p) {
  const { flows, states } = model;
  if (!flows.some(({ infection }) => infection)) throw new RunError("no flow is marked as an infection, with =>");
  if (flows.some(({ full }) => holds(full, "t"))) throw new RunError("the rates change with time");
  const infected = infectedIn(model);
  const rows = infected.map((name) => states.indexOf(name));
  /** @type {Tree[]} */
  const rates = [];
  for (const { full } of flows) rates.push(yield* steady(full, p));
  const net = balance(model);
  const { at, settled } = yield* diseaseFree(model, p, rates, infected);
  const rest = net(rates.map((rate) => dual(rate, p, at, -1)[0]));
  if (rows.some((i) => Math.abs(rest[i]) > 0)) throw new RunError("infection arrives from outside");
  flows.forEach(({ source, target = "", infection }, k) => {
    const moves = !infection && source && (infected.includes(source) || infected.includes(target));
    if (moves && rows.some((j) => Math.abs(dual(rates[k], p, at, j, false)[1]) > 0)) {
      throw new RunError("the infected move on after a delay, which the next-generation matrix does not allow");
    }
  });
  // F and V, column by column.
  const slopes = rows.map((j) => rates.map((rate) => dual(rate, p, at, j)[1]));
  const F = slopes.map((each) => infected.map((name) =>
    flows.reduce((sum, { infection, target }, k) => sum + (infection && target === name ? each[k] : 0), 0)));
  const V = slopes.map(net).map((change, j) => rows.map((row, i) => F[j][i] - change[row]));
  if (![...rows.map((i) => rest[i]), ...V.flat()].every(Number.isFinite)) {
    throw new RunError("the rates have no derivative where there is no disease");
  }
  if (F.flat().some((entry) => entry < 0)) throw new RunError("a rate of infection is negative");
  return { value: spectralRadius(product(meanTimes(V), F)), at, infected, settled };
}

/** @param {Iterable<string>} start @param {Links} links */
function reach(start, links) {
  const reached = new Set(start);
  for (const name of reached) for (const [from, to] of links) if (from === name) reached.add(to);
  return reached;
}

/** @param {Tree} node */
const statesIn = (node) => parts(node).filter(({ op }) => op === "state").map(({ name }) => name);

/** The moves that are not infections. One with no source is fed by the states in its rate. @param {TypedModel} model */
function linksIn({ flows }) {
  return /** @type {Links} */ (flows.flatMap(({ source, target, infection, full }) =>
    infection || !target ? [] : (source ? [source] : statesIn(full)).map((from) => [from, target])));
}

/** Whether a formula is 0 as soon as these states are. @param {Tree} node @param {Set<string>} empty @returns {boolean} */
function vanishes({ op, args, name }, empty) {
  if (op === "state") return empty.has(name);
  const zeros = args.map((arg) => vanishes(arg, empty));
  if (op === "*") return zeros.includes(true);
  if (op === "+" || op === "-") return !zeros.includes(false);
  return ["/", "negative", "lag", "memory", "sqrt"].includes(op) && zeros[0];
}

/** Those on a path from an infection's target to a state that drives infection. @param {TypedModel} model */
function infectedIn(model) {
  const infections = model.flows.filter(({ infection }) => infection);
  const targets = new Set(infections.map(({ target = "" }) => target));
  const healthy = infections.map(({ source = "" }) => source).filter((name) => !targets.has(name));
  const links = linksIn(model);
  const suspects = [...reach(targets, links.filter(([, to]) => !healthy.includes(to)))];
  const drivers = infections.flatMap(({ source, full }) => statesIn(full).filter((name) =>
    suspects.includes(name) && !vanishes(full, new Set(suspects.filter((other) => other !== name && other !== source)))));
  const [after, before] = [reach(targets, links), reach(drivers, links.map(([from, to]) => [to, from]))];
  const onPath = model.states.filter((name) => after.has(name) && before.has(name));
  return onPath.length ? onPath : model.states.filter((name) => targets.has(name));
}

/**
 * A rate on a constant solution: each look into the past becomes a product with its kernel's integral, named "past".
 * @param {Tree} node @param {number[]} p @returns {import("./problem.js").Work<Tree>}
 */
function* steady(node, p) {
  if (node.op !== "lag" && node.op !== "memory") {
    const args = [];
    for (const arg of node.args) args.push(yield* steady(arg, p));
    return { ...node, args };
  }
  let value = 1;
  if (node.op === "memory") {
    const [kernel, low, high] = node.args.slice(1).map((arg) => closure(arg, p));
    const [start, width] = [low(0, [], []), high(0, [], []) - low(0, [], [])];
    /** The window as 0 < u < 1. @type {(u: number) => [number, number]} */
    const spread = width < Infinity ? (u) => [width * u, width] : (u) => [u / (1 - u), (1 - u) ** -2];
    const rates = (/** @type {number} */ u) => [kernel(start + spread(u)[0], [], []) * spread(u)[1]];
    value = (yield* integrate({ states: ["kernel"], initial: [0], rates }, [0, width < Infinity ? 1 : 1 - 1e-7]))[0][1];
  }
  return { ...node, op: "*", name: "past", args: [node.args[0], { ...node, op: "number", args: [], value }] };
}

/**
 * The start, with the infected put back among those whom they came from, and then left to come to rest.
 * @param {TypedModel} model @param {number[]} p @param {Tree[]} rates @param {string[]} infected
 * @returns {import("./problem.js").Work<{at: number[], settled: boolean}>}
 */
function* diseaseFree(model, p, rates, infected) {
  const { states, flows, end } = model;
  const start = constants(model.initial, p, 0);
  const links = linksIn(model).filter((ends) => ends.every((name) => infected.includes(name)));
  const initial = start.map((value, i) => (infected.includes(states[i]) ? 0 : value));
  for (const name of infected) {
    const entries = flows.filter(({ infection, target = "" }) => infection && reach([target], links).has(name));
    const homes = states.flatMap((home, i) => (!infected.includes(home) && entries.some(({ source }) => source === home) ? [i] : []));
    const total = homes.reduce((sum, i) => sum + start[i], 0);
    for (const i of homes) initial[i] += start[states.indexOf(name)] * (total ? start[i] / total : 1 / homes.length);
  }
  const [net, closures] = [balance(model), rates.map((rate) => closure(rate, p))];
  const read = rates.flatMap(statesIn); // a compartment that only collects, as the dead do, need not come to rest
  const moves = states.map((name) => read.includes(name) && !infected.includes(name));
  /** @type {import("./problem.js").Problem["rates"]} */
  const change = (t, x, z) => {
    const healthy = initial.map((value, i) => (moves[i] ? x[i] : value));
    return net(closures.map((rate) => rate(t, healthy, z))).map((value, i) => (moves[i] ? value : 0));
  };
  try {
    const paths = yield* integrate({ states, initial, rates: change }, [0, (AGES * end) / 2, AGES * end]);
    const size = Math.max(...paths.flatMap((path) => [path[0], path[2]]));
    const at = paths.map((path) => (Math.abs(path[2]) < 1e-20 * size ? 0 : Number(path[2].toPrecision(9))));
    if (at.some(Boolean) && paths.every((path) => Math.abs(path[2] - path[1]) <= 1e-7 * size)) return { at, settled: true };
  } catch (error) {
    if (!(error instanceof RunError)) throw error;
  }
  return { at: initial, settled: false };
}

/**
 * A formula's value at x, and its derivative by the state j. Unless `present`, only the past of that state counts.
 * @param {Tree} node @param {number[]} p @param {number[]} x @param {number} j @returns {[number, number]}
 */
function dual(node, p, x, j, present = true) {
  if (!node.args.length) return [closure(node, p)(0, x, []), Number(present && node.op === "state" && node.value === j)];
  const inner = node.args.map((arg) => dual(arg, p, x, j, present || node.name === "past"));
  const values = /** @type {[number, number, number]} */ (inner.map(([value]) => value));
  const { value, slopes } = operation(node.op);
  const partial = slopes(...values);
  return [value(...values), inner.reduce((sum, [, slope], i) => (slope === 0 ? sum : sum + partial[i] * slope), 0)];
}

/** The inverse of a non-singular M-matrix. @param {number[][]} V */
function meanTimes(V) {
  const system = new LinearSystem(V.length);
  system.matrix.set(V.flat());
  system.factor();
  const columns = V.map((_, j) => Float64Array.from(V, (_, i) => Number(i === j)));
  columns.forEach((column) => system.solve(column));
  const scale = Math.max(...V.flat().map(Math.abs));
  const stays = columns.every((column) => column.every((time) => time * scale > -1e-9 && time * scale < 1e13));
  if (!stays || V.some((row, i) => row.some((entry, j) => i !== j && entry > 1e-14 * scale))) {
    throw new RunError("some of the infected never leave the infected compartments, or a rate is negative");
  }
  return V.map((_, i) => columns.map((column) => Math.max(column[i], 0)));
}

/** @param {number[][]} A @param {number[][]} B */
function product(A, B) {
  return A.map((row) => B.map((_, j) => row.reduce((sum, entry, k) => sum + entry * B[k][j], 0)));
}

/** By Gelfand's formula, squaring again and again. No entry is negative, so nothing cancels. @param {number[][]} K */
function spectralRadius(K) {
  let radius = 1;
  for (let k = 0; k < 60; k++) {
    const size = Math.max(...K.flat());
    if (size === 0) return 0;
    radius *= size ** (2 ** -k);
    const scaled = K.map((row) => row.map((entry) => entry / size));
    K = product(scaled, scaled);
  }
  return radius;
}
