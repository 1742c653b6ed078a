// The lines of the laboratory's two boxes, each read by itself.

import { CONSTANTS, Mistake, Parser } from "./formula.js";

/** @typedef {import("./formula.js").Tree} Tree */
/** @typedef {import("./formula.js").Span} Span */
/** @typedef {import("./formula.js").Token} Token */
/** @typedef {{source?: string, target?: string, infection: boolean, written: Tree}} FlowLine */

/**
 * @typedef {object} ValueLine
 * @property {"value" | "initial" | "history" | "order" | "show"} kind
 * @property {Token} subject
 * @property {Tree} written
 * @property {Span} span That of the formula, with any brackets round it.
 * @property {Tree[]} range The ends of its slider, if they are given.
 */

export const MAX_TEXT = 5000;
const MAX_LINE = 500;

/** A parser for each line that holds more than a comment. @param {string} text @param {Span["box"]} box */
function* lines(text, box) {
  if (text.length > MAX_TEXT) {
    throw new Mistake({ box, from: MAX_TEXT, to: MAX_TEXT + 1 }, `A box holds at most ${MAX_TEXT} characters.`);
  }
  for (const { 0: line, index } of text.matchAll(/.+/g)) {
    const over = { box, from: index + MAX_LINE, to: index + MAX_LINE + 1 };
    if (line.length > MAX_LINE) throw new Mistake(over, `A line holds at most ${MAX_LINE} characters.`);
    const parser = new Parser(line, box, index);
    if (parser.next.kind !== "end") yield parser;
  }
}

/** @param {Token | undefined} token */
function free(token) {
  if (token && CONSTANTS.includes(token.text)) {
    throw new Mistake(token.span, `The names t, pi and inf have their own meanings. Choose another for ${token.text}.`);
  }
  return token;
}

/** @param {string} text @returns {FlowLine[]} */
export function readFlows(text) {
  return Array.from(lines(text, "flows"), (parser) => {
    const source = free(parser.name())?.text;
    const arrow = parser.take("->", "=>") ?? parser.fail("A flow needs an arrow, as in I -> R: gamma*I.");
    const target = free(parser.name())?.text;
    if (!parser.take(":")) parser.fail("A colon comes before the rate, as in I -> R: gamma*I.");
    if (source === target) throw new Mistake(arrow.span, "The two ends of a flow must differ.");
    const infection = arrow.text === "=>";
    if (infection && !target) throw new Mistake(arrow.span, "An infection needs a compartment to enter.");
    const written = parser.formula();
    parser.finish();
    return { source, target, infection, written };
  });
}

/** @param {string} text @returns {ValueLine[]} */
export function readValues(text) {
  const usage = "Write a value as beta = 0.5, and a start as I(0) = 1.";
  return [...lines(text, "values")].flatMap((parser) => {
    let subject = free(parser.name()) ?? parser.fail(usage);
    /** @type {ValueLine["kind"]} */
    let kind = subject.text === "show" ? "show" : "value";
    if (parser.take("(")) {
      if (subject.text === "order") [kind, subject] = ["order", parser.next];
      else if (parser.next.text === "0") kind = "initial";
      else if (parser.next.text === "past") kind = "history";
      else parser.fail(usage);
      if (parser.next.kind !== "end") parser.at++;
      if (!parser.take(")")) parser.fail(usage);
    }
    if (!parser.take("=")) parser.fail(usage);
    /** @type {ValueLine[]} */
    const found = [];
    do {
      const first = parser.next.span;
      const written = parser.formula();
      found.push({ kind, subject, written, span: parser.since(first), range: kind === "value" ? range(parser) : [] });
    } while (kind === "show" && parser.take(","));
    parser.finish();
    return found;
  });
}

/** @param {Parser} parser */
function range(parser) {
  if (!parser.take("[")) return [];
  const ends = [parser.formula()];
  if (parser.take(",")) ends.push(parser.formula());
  if (ends.length < 2 || !parser.take("]")) parser.fail("Give a slider's ends as in p = 0.5 [0, 1].");
  return ends;
}
