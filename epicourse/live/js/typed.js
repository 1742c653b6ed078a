// The two boxes as one model, in which every name is known and every rule is kept.

import { closure } from "./closures.js";
import { holds, Mistake, parts, tree } from "./formula.js";
import { readFlows, readValues } from "./statements.js";

/** @typedef {import("./formula.js").Tree} Tree */
/** @typedef {import("./formula.js").Span} Span */
/** @typedef {import("./statements.js").ValueLine} ValueLine */
/** @typedef {{written: Tree, full: Tree}} Formula As typed, and with its names looked up. */
/** @typedef {{name: string, value: number, written: Tree, span: Span, range: number[]}} Parameter */

const MAX_COMPARTMENTS = 30;
const MAX_PARTS = 5000; // a formula in other formulas could otherwise double with each line
const MAX_END = 1e6;
const PAST = ["lag", "memory"];

export class TypedModel {
  /** Throws a Mistake. @param {string} flows @param {string} values */
  constructor(flows, values) {
    const moves = readFlows(flows);
    const start = /** @type {Span} */ ({ box: "flows", from: 0, to: 0 });
    if (!moves.length) throw new Mistake(start, "Write a first flow, such as S => I: beta*S*I.");
    const ends = moves.flatMap(({ source, target }) => [source ?? [], target ?? []].flat());
    this.states = [...new Set(ends)];
    if (this.states.length > MAX_COMPARTMENTS) {
      throw new Mistake(start, `The laboratory takes at most ${MAX_COMPARTMENTS} compartments.`);
    }
    this.lines = readValues(values);
    this.lines.forEach((line) => this.checkSubject(line));
    /** @type {Parameter[]} The names that are used and stand for numbers. */
    this.parameters = [];
    /** @type {Map<string, Tree>} Those that stand for formulas, each after the ones that it holds. */
    this.definitions = new Map();
    this.size = 0;

    this.flows = moves.map((flow) => ({ ...flow, ...this.formula(flow.written) }));
    const fixed = ["state", "t", ...PAST];
    /** @param {ValueLine["kind"]} kind @param {string[]} barred @param {string} rule @param {Tree} [otherwise] */
    const byState = (kind, barred, rule, otherwise) => this.states.map((state) => {
      const written = this.line(kind, state)?.written ?? otherwise;
      return written && this.formula(written, barred, rule);
    });
    this.initial = byState("initial", fixed, "A start may hold only numbers and parameters.");
    this.history = byState("history", ["state", ...PAST], "A past may hold only numbers, parameters and t.");
    const order = this.line("value", "order");
    const common = order && { ...tree("name", order.span), name: "order" };
    this.orders = byState("order", fixed, "An order may hold only numbers and parameters.", common);
    const shown = this.lines.filter(({ kind }) => kind === "show").map(({ written }) => written);
    this.curves = (shown.length ? shown : this.states.map((name) => ({ ...tree("name", start), name }))).map((written) => {
      if (written.op !== "name") throw new Mistake(written.span, "List names to show. Give this formula one on a line of its own.");
      return this.formula(written, PAST, "A curve cannot hold a lag or a memory.");
    });
    const end = this.line("value", "end");
    this.end = end ? number(end.written) : 100;
    if (end && !(this.end >= 1 / MAX_END && this.end <= MAX_END)) {
      throw new Mistake(end.span, "The end must lie between a millionth and a million.");
    }
    this.delayed = this.flows.some(({ full }) => holds(full, ...PAST));
  }

  /** @param {ValueLine["kind"]} kind @param {string} name */
  line(kind, name) {
    return this.lines.find((line) => line.kind === kind && line.subject.text === name);
  }

  /** @param {ValueLine} line */
  checkSubject(line) {
    const { kind, subject: { text, span } } = line;
    if (kind === "show") return;
    if (this.line(kind, text) !== line) throw new Mistake(span, `This is given for ${text} already, on an earlier line.`);
    if (kind === "value" && this.states.includes(text)) {
      throw new Mistake(span, `${text} is a compartment. Give its start as ${text}(0).`);
    }
    if (kind !== "value" && !this.states.includes(text)) {
      throw new Mistake(span, `No flow enters or leaves ${text}. The compartments are ${this.states.join(", ")}.`);
    }
  }

  /** @param {Tree} written @param {string[]} barred @returns {Formula} */
  formula(written, barred = [], rule = "") {
    const full = this.lookUp(written, []);
    if (holds(full, ...barred)) throw new Mistake(written.span, rule);
    parts(full).filter(({ op }) => PAST.includes(op)).forEach(checkPast);
    return { written, full };
  }

  /** @param {Tree} node @param {string[]} within The definitions being opened. @returns {Tree} */
  lookUp(node, within) {
    const { name, span } = node;
    if (++this.size > MAX_PARTS) throw new Mistake(span, `Written out, the formulas have over ${MAX_PARTS} parts.`);
    if (node.op !== "name") return { ...node, args: node.args.map((arg) => this.lookUp(arg, within)) };
    if (this.states.includes(name)) return { ...node, op: "state", value: this.states.indexOf(name) };
    const line = this.line("value", name);
    if (!line) throw new Mistake(span, `${name} has no value.${this.hint(name)}`, name);
    if (within.includes(name)) throw new Mistake(span, `${name} is defined by itself.`);
    if (holds(line.written, "name", "t", ...PAST)) {
      const full = this.lookUp(line.written, [...within, name]);
      this.definitions.set(name, line.written);
      return full;
    }
    if (!this.parameters.some((each) => each.name === name)) {
      const range = line.range.map(number);
      if (range[0] >= range[1]) throw new Mistake(line.range[0].span, "A slider's lower end comes first.");
      this.parameters.push({ name, value: number(line.written), written: line.written, span: line.span, range });
    }
    return { ...node, op: "parameter", value: this.parameters.findIndex((each) => each.name === name) };
  }

  /** What an unknown name may have been meant for. @param {string} name */
  hint(name) {
    const known = [...this.states, ...this.lines.filter(({ kind }) => kind === "value").map(({ subject }) => subject.text)];
    /** @param {string} word */
    const shortened = (word) => [word, ...Array.from(word, (_, i) => word.slice(0, i) + word.slice(i + 1))];
    const like = known.find((other) => other.toLowerCase() === name.toLowerCase());
    const first = known.find((other) => name.startsWith(other) && known.includes(name.slice(other.length)));
    const near = name.length > 2 && known.find((other) => shortened(other).some((word) => shortened(name).includes(word)));
    const guess = like ?? (first ? `${first}*${name.slice(first.length)}` : near);
    return guess ? ` Did you mean ${guess}?` : "";
  }
}

/** @param {Tree} node */
function number(node) {
  const value = holds(node, "name", "t", ...PAST) ? NaN : closure(node, [])(0, [], []);
  if (!Number.isFinite(value)) throw new Mistake(node.span, "This must be a finite number.");
  return value;
}

/** The rules of ec.lag and ec.memory. @param {Tree} term */
function checkPast({ span, args: [inside, ...rest] }) {
  if ([inside, ...rest].some((arg) => holds(arg, ...PAST))) throw new Mistake(span, "A delay cannot hold another. Add the two.");
  if (rest.some((arg) => holds(arg, "state", "t"))) throw new Mistake(span, "A delay or a kernel cannot depend on t or on a compartment.");
  if (!holds(inside, "state", "t")) throw new Mistake(span, "This looks into the past of a constant. For a product, write *.");
}
