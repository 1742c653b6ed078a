// One typed line as tokens, and its formulas as trees, by Pratt's method. Nothing that is typed is ever run.

import { OPERATIONS } from "./operations.js";

/** @typedef {{box: "flows" | "values", from: number, to: number}} Span A stretch of text in one of the two boxes. */
/** @typedef {{kind: "number" | "name" | "sign" | "end", text: string, span: Span}} Token */

/**
 * `op` is an operation, "lag", "memory", or a leaf: "number", "name", "t", "pi", "inf", or "ago" for a kernel's s.
 * Once the model is known, a name becomes a "state" or a "parameter", whose index is `value`.
 * @typedef {{op: string, args: Tree[], span: Span, name: string, value: number}} Tree
 */

const MAX_DEPTH = 40;
const TOKEN = /((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|([\p{L}_][\p{L}\d_]*)|(->|=>|<=|>=|\*\*|[-+*/^(),:=<>[\]−×·→⇒≤≥])|\S/gu;
const SIGNS = new Map(Object.entries({ "**": "^", "−": "-", "×": "*", "·": "*", "→": "->", "⇒": "=>", "≤": "<=", "≥": ">=" }));
const COMPARISONS = ["<", ">", "<=", ">="];
const BINDING = new Map(Object.entries({ "+": 1, "-": 1, "*": 2, "/": 2, negative: 3, "^": 4 }));

/** From α to ω, in the order of Unicode. */
export const GREEK = `alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho
  varsigma sigma tau upsilon phi chi psi omega`.split(/\s+/);
export const CONSTANTS = ["t", "pi", "inf"];

/** Something wrong in what the reader typed. Its message is for them. */
export class Mistake extends Error {
  /** @param {Span} span @param {string} message @param {string} [missing] A name that needs a value. */
  constructor(span, message, missing) {
    super(message);
    this.span = span;
    this.missing = missing;
  }
}

/** @param {string} op @param {Span} span @param {Tree[]} args @returns {Tree} */
export function tree(op, span, ...args) {
  return { op, args, span, name: "", value: 0 };
}

/** A tree and all its parts. @param {Tree} node @returns {Tree[]} */
export function parts(node) {
  return [node, ...node.args.flatMap(parts)];
}

/** The first part that is one of `ops`. @param {Tree} node @param {string[]} ops */
export function holds(node, ...ops) {
  return parts(node).find(({ op }) => ops.includes(op));
}

/** How tightly an operation holds its arguments. @param {string} op */
export function binding(op) {
  return BINDING.get(op) ?? 5;
}

export class Parser {
  /** @param {string} line @param {Span["box"]} box @param {number} offset Where the line starts in its box. */
  constructor(line, box, offset) {
    const code = line.split("#")[0].trimEnd();
    /** @type {Token[]} */
    this.tokens = [...code.matchAll(TOKEN)].map(({ 0: text, 1: number, 2: name, 3: sign, index }) => {
      const span = { box, from: offset + index, to: offset + index + text.length };
      if (number) return { kind: "number", text, span };
      if (sign) return { kind: "sign", text: SIGNS.get(sign) ?? sign, span };
      if (!name) throw new Mistake(span, `The sign ${text} has no meaning here.`);
      return { kind: "name", text: name.replace(/^[α-ω](?!\p{L})/u, (letter) => GREEK[letter.charCodeAt(0) - 945]), span };
    });
    this.tokens.push({ kind: "end", text: "", span: { box, from: offset + code.length, to: offset + code.length } });
    this.at = 0;
    this.depth = 0;
  }

  get next() {
    return this.tokens[this.at];
  }

  /** Pass the next token if it is one of these signs. @param {string[]} signs */
  take(...signs) {
    return this.next.kind === "sign" && signs.includes(this.next.text) ? this.tokens[this.at++] : undefined;
  }

  /** Pass the next token if it is a name. */
  name() {
    return this.next.kind === "name" ? this.tokens[this.at++] : undefined;
  }

  /** @param {string} message @returns {never} */
  fail(message) {
    throw new Mistake(this.next.span, message);
  }

  finish() {
    const { kind, text } = this.next;
    if (text === ")") this.fail("This bracket was never opened.");
    if (text === ",") this.fail("A comma does not belong here. Write decimals with a point, and no sign for thousands.");
    if (COMPARISONS.includes(text)) this.fail("A comparison belongs in if, as in if(t < 30, 1, 0.5).");
    if (kind !== "end") this.fail(`The line should end before ${text}.`);
  }

  /** From the start of `first` to the last token passed. @param {Span} first @returns {Span} */
  since(first) {
    return { ...first, to: this.tokens[this.at - 1].span.to };
  }

  /** A formula of operations that bind more tightly than `floor`. @returns {Tree} */
  formula(floor = 0) {
    if (++this.depth > MAX_DEPTH) this.fail(`A formula may be nested ${MAX_DEPTH} deep at most.`);
    const first = this.next.span;
    let left = this.operand();
    for (;;) {
      const { kind, text } = this.next;
      if (kind === "name" || kind === "number" || text === "(") this.fail(`A sign is missing before ${text}. For a product, write *.`);
      if (kind === "end" || (BINDING.get(text) ?? 0) <= floor) break;
      this.at++;
      const right = this.formula(text === "^" ? binding("negative") : binding(text)); // powers group to the right
      left = tree(text, this.since(first), left, right);
    }
    this.depth--;
    return left;
  }

  /** @returns {Tree} */
  operand() {
    const { kind, text, span } = this.next;
    if (this.take("-", "+")) {
      const inner = this.formula(binding("negative"));
      return text === "+" ? inner : tree("negative", this.since(span), inner);
    }
    if (this.take("(")) {
      const inner = this.formula();
      this.close(span);
      return inner;
    }
    if (kind === "number") {
      if (!Number.isFinite(Number(text))) this.fail("This number is too large.");
      this.at++;
      return { ...tree("number", span), value: Number(text) };
    }
    if (!this.name()) this.fail(`A number or a name is missing ${text ? `before ${text}` : "at the end"}.`);
    if (CONSTANTS.includes(text)) return tree(text, span);
    const named = { ...tree("name", span), name: text };
    const bracket = this.take("(");
    return bracket ? this.call(named, bracket.span) : named;
  }

  /** @param {Span} opening */
  close(opening) {
    if (this.next.kind === "end") throw new Mistake(opening, "This bracket is never closed.");
    if (!this.take(")")) this.finish();
  }

  /** A comparison, or a chain such as 30 < t < 60. */
  condition() {
    const first = this.next.span;
    const tests = [];
    for (let left = this.formula(), sign; (sign = this.take(...COMPARISONS)); ) {
      const right = this.formula();
      tests.push(tree(sign.text, this.since(first), left, right));
      left = right;
    }
    if (!tests.length) this.fail("Compare with <, >, <= or >=, as in if(t < 30, 1, 0.5).");
    return tests.reduce((all, test) => tree("and", test.span, all, test));
  }

  /** @param {Tree} named @param {Span} opening @returns {Tree} */
  call(named, opening) {
    const { name } = named;
    const args = [name === "if" ? this.condition() : this.formula()];
    while (this.take(",")) args.push(this.formula());
    this.close(opening);
    const span = this.since(named.span);
    const known = OPERATIONS.get(name);
    const arity = name === "lag" ? 2 : name === "memory" ? 4 : known?.python && known.arity;
    if (arity) {
      if (args.length !== arity) throw new Mistake(span, `${name} takes ${arity} in its brackets, and here it has ${args.length}.`);
      if (name === "memory") args[1] = kernel(args[1]);
      return tree(name, span, ...args);
    }
    if (args.length === 1 && args[0].op === "t") return named;
    const delay = args.length === 1 && delayIn(args[0]);
    if (delay) return tree("lag", span, named, delay);
    const functions = [...OPERATIONS].filter(([, { python }]) => python).map(([each]) => each).join(", ");
    const cures = `For a product write ${name}*(…), and for a lag ${name}(t - 5).`;
    throw new Mistake(named.span, `${name} is not a function. ${cures} The functions are ${functions}, lag and memory.`);
  }
}

/** In a kernel, s is the time since. @param {Tree} node @returns {Tree} */
function kernel(node) {
  return node.name === "s" ? tree("ago", node.span) : { ...node, args: node.args.map(kernel) };
}

/** a + b from t - a - b. @param {Tree} time @returns {Tree | undefined} */
function delayIn({ op, span, args: [left, right] }) {
  if (op !== "-") return undefined;
  if (left.op === "t") return right;
  const earlier = delayIn(left);
  return earlier && tree("+", span, earlier, right);
}
