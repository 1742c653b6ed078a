// A typed model's equations in TeX. A name holds only letters, digits and _, so it can bring in no command.

import { constants } from "./closures.js";
import { binding, GREEK, holds } from "./formula.js";

/** @typedef {import("./formula.js").Tree} Tree */

const CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(" ");
const LEAVES = new Map(Object.entries({ t: "t", ago: "s", pi: "\\pi", inf: "\\infty" }));
const BETWEEN = new Map(Object.entries({ "<": "<", ">": ">", "<=": "\\le", ">=": "\\ge", and: "\\text{ and }" }));

/** beta_h as β_h, for labels. @param {string} name */
export function greek(name) {
  return name.replace(/^[A-Za-z]+(?![^_\d])/, (word) => {
    const index = GREEK.indexOf(word.toLowerCase());
    if (index < 0 || !(GREEK.includes(word) || CAPITALS.includes(word))) return word;
    return String.fromCharCode((GREEK.includes(word) ? 945 : 913) + index);
  }).replace(/(?<=_[^_]+)_(?=\d)/g, "");
}

/** @param {string} word */
function texWord(word) {
  if (word === "epsilon") return "\\varepsilon";
  if (GREEK.includes(word) || CAPITALS.includes(word)) return `\\${word}`;
  return /^([A-Za-z]|\d+)$/.test(word) ? word : `\\mathit{${word.replaceAll("_", "\\_")}}`;
}

/** @param {string} name */
function texName(name) {
  const [, head, tail] = name.match(/^(\p{L}+)_?(\d+|(?<=_)[\p{L}\d]+(?:_[\p{L}\d]+)*)$/u) ?? [];
  return head ? `${texWord(head)}_{${tail.split("_").map(texWord).join(",")}}` : texWord(name);
}

/** In brackets unless it binds at least as tightly as `floor`. @param {Tree} node @param {number} floor */
function held(node, floor) {
  return binding(node.op) < floor || (node.op === "negative" && floor > 1) ? `\\left(${tex(node)}\\right)` : tex(node);
}

/** @param {Tree} inside @param {string} delay */
function earlier(inside, delay) {
  return inside.op === "name" ? `${tex(inside)}(t - ${delay})` : `\\left[${tex(inside)}\\right]_{t - ${delay}}`;
}

/** @param {Tree} node @returns {string} */
function tex({ op, args, name, value }) {
  const [a, b, c, d] = args;
  switch (op) {
    case "name": return texName(name);
    case "number": return String(value).replace(/e\+?(.+)/, " \\cdot 10^{$1}");
    case "+": return `${tex(a)} + ${tex(b)}`;
    case "-": return `${tex(a)} - ${held(b, 2)}`;
    case "negative": return `-${held(a, 2)}`;
    case "exp": return holds(a, "/") ? `\\exp\\left(${tex(a)}\\right)` : `e^{${tex(a)}}`;
    case "/": return `\\frac{${tex(a)}}{${tex(b)}}`;
    case "*": {
      const right = held(b, 2);
      return `${a.op === "negative" ? tex(a) : held(a, 2)} ${/^\{?\d|^\\frac\{\d/.test(right) ? "\\cdot" : "\\,"} ${right}`;
    }
    case "^": return `${a.args.length || tex(a).includes("^") ? `\\left(${tex(a)}\\right)` : tex(a)}^{${tex(b)}}`;
    case "sqrt": return `\\sqrt{${tex(a)}}`;
    case "abs": return `\\left|${tex(a)}\\right|`;
    case "if": return `\\left\\{\\begin{array}{ll} ${tex(b)} & \\text{if } ${tex(a)} \\\\ ${tex(c)} & \\text{otherwise} \\end{array}\\right\\}`;
    case "lag": return earlier(a, held(b, 2));
    case "memory": return `\\int_{${tex(c)}}^{${tex(d)}} ${held(b, 2)} \\, ${earlier(a, "s")} \\, ds`;
  }
  if (BETWEEN.has(op)) return `${tex(a)} ${BETWEEN.get(op)} ${tex(b)}`;
  return LEAVES.get(op) ?? `\\operatorname{${op}}\\left(${args.map(tex).join(", ")}\\right)`;
}

/**
 * One for each compartment and each name that stands for a formula, in pieces between which a line may break.
 * @param {import("./typed.js").TypedModel} model
 */
export function equations({ states, flows, definitions, parameters, orders }) {
  const powers = constants(orders, parameters.map(({ value }) => value), 1);
  const rates = states.map((state, i) => {
    const terms = flows.flatMap(({ source, target, written }) =>
      source === state || target === state ? [`${source === state ? "-" : "+"} ${held(written, 2)}`] : []);
    const left = powers[i] === 1 ? `${texName(state)}'` : `D^{${Number(powers[i].toPrecision(6))}} ${texName(state)}`;
    return terms.map((term, k) => (k ? `{} ${term}` : `${left} = ${term.replace(/^\+ /, "")}`));
  });
  return [...rates, ...[...definitions].map(([name, written]) => [`${texName(name)} = ${tex(written)}`])];
}
