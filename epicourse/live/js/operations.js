// All that a typed formula can do: each operation's value, derivatives, and spelling in Python.

import { gamma, mod } from "./special.js";

/**
 * @typedef {object} Operation
 * @property {number} arity
 * @property {(x: number, y: number, z: number) => number} value
 * @property {(x: number, y: number, z: number) => number[]} slopes The partial derivatives.
 * @property {string} [python] Given for the functions, which the reader calls by name.
 * @property {(x: number, y: number) => number} [level] A step function, which jumps where the value jumps or bends.
 */

/** @param {string} python @param {(x: number) => number} value @param {(x: number) => number} slope @returns {Operation} */
const unary = (python, value, slope) => ({ arity: 1, python, value, slopes: (x) => [slope(x)] });
/** @param {number} x @param {number} y */
const side = (x, y) => Math.sign(x - y);
/** @param {(x: number, y: number) => boolean} holds @returns {Operation} */
const comparison = (holds) => ({ arity: 2, value: (x, y) => Number(holds(x, y)), slopes: () => [0, 0], level: side });
/** @param {number} x @param {number} y The slopes of the larger. */
const larger = (x, y) => [(1 + side(x, y)) / 2, (1 - side(x, y)) / 2];
const logarithm = unary("sp.log", Math.log, (x) => 1 / x);

/** @type {Record<string, Operation>} */
const TABLE = {
  "+": { arity: 2, value: (x, y) => x + y, slopes: () => [1, 1] },
  "-": { arity: 2, value: (x, y) => x - y, slopes: () => [1, -1] },
  "*": { arity: 2, value: (x, y) => x * y, slopes: (x, y) => [y, x] },
  "/": { arity: 2, value: (x, y) => x / y, slopes: (x, y) => [1 / y, -x / y / y] },
  "^": { arity: 2, value: Math.pow, slopes: (x, y) => [y && y * x ** (y - 1), x ** y * Math.log(x)] },
  negative: { arity: 1, value: (x) => -x, slopes: () => [-1] },
  "<": comparison((x, y) => x < y),
  ">": comparison((x, y) => x > y),
  "<=": comparison((x, y) => x <= y),
  ">=": comparison((x, y) => x >= y),
  and: { arity: 2, value: (x, y) => x && y, slopes: () => [0, 0] },
  exp: unary("sp.exp", Math.exp, Math.exp),
  log: logarithm,
  ln: logarithm,
  sqrt: unary("sp.sqrt", Math.sqrt, (x) => 0.5 / Math.sqrt(x)),
  sin: unary("sp.sin", Math.sin, Math.cos),
  cos: unary("sp.cos", Math.cos, (x) => -Math.sin(x)),
  tanh: unary("sp.tanh", Math.tanh, (x) => Math.cosh(x) ** -2),
  factorial: unary("sp.factorial", (x) => gamma(x + 1), () => NaN),
  abs: { ...unary("sp.Abs", Math.abs, Math.sign), level: Math.sign },
  floor: { ...unary("sp.floor", Math.floor, () => 0), level: Math.floor },
  mod: { arity: 2, python: "sp.Mod", value: mod, slopes: (x, y) => [1, -Math.floor(x / y)], level: (x, y) => Math.floor(x / y) },
  max: { arity: 2, python: "sp.Max", value: Math.max, slopes: larger, level: side },
  min: { arity: 2, python: "sp.Min", value: Math.min, slopes: (x, y) => larger(y, x), level: side },
  if: { arity: 3, python: "sp.Piecewise", value: (x, y, z) => (x ? y : z), slopes: (x) => [0, x, 1 - x] },
};

/** A Map, so that a name such as `constructor` finds nothing. */
export const OPERATIONS = new Map(Object.entries(TABLE));

/** @param {string} op One that the parser has let through. */
export function operation(op) {
  return TABLE[op];
}
