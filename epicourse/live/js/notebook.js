// A typed model as a notebook. The code is printed from the trees, so no typed text reaches it but as a name.

import { constants } from "./closures.js";
import { binding, holds } from "./formula.js";
import { operation } from "./operations.js";

/** @typedef {import("./formula.js").Tree} Tree */
/** @typedef {import("./typed.js").TypedModel} TypedModel */

// Python's keywords, and the names that the notebook itself uses.
const TAKEN = `False None True and as assert async await break class continue def del elif else except finally for from
  global if import in is lambda nonlocal not or pass raise return try while with yield
  ago ax curves data display ec float get_ipython history initial model np orders parameters plt print run sp times values`.split(/\s+/);
const LEAVES = new Map(Object.entries({ t: "ec.t", ago: "ago", pi: "sp.pi", inf: "sp.oo" }));
const quoted = JSON.stringify;

/** A harmless variable for each name, which is the name itself where it can be. @param {string[]} names */
function variables(names) {
  const used = new Set([...TAKEN, ...names]);
  return new Map(names.map((name) => {
    if (/^[A-Za-z]\w*$/.test(name) && !TAKEN.includes(name)) return [name, name];
    let variable = `${name.replace(/\W/g, "x").replace(/^_/, "x_")}_`;
    while (used.has(variable)) variable += "_";
    used.add(variable);
    return [name, variable];
  }));
}

/** @param {Tree} node @param {Map<string, string>} names @returns {string} */
function python({ op, args, name, value }, names) {
  const [a, b, c, d] = args.map((arg) => python(arg, names));
  /** @param {0 | 1} i @param {number} floor */
  const held = (i, floor) => (binding(args[i].op) < floor ? `(${[a, b][i]})` : [a, b][i]);
  switch (op) {
    case "name": return `${names.get(name)}`;
    case "number": return String(value);
    case "negative": return `-${held(0, 3)}`;
    case "+": case "-": case "*": case "/": return `${held(0, binding(op))} ${op} ${held(1, binding(op) + 1)}`;
    case "^": return `${held(0, 5)} ** ${held(1, 3)}`;
    case "<": case ">": case "<=": case ">=": return `${a} ${op} ${b}`;
    case "and": return `sp.And(${a}, ${b})`;
    case "if": return `sp.Piecewise((${b}, ${a}), (${c}, True))`;
    case "lag": return `ec.lag(${a}, ${b})`;
    case "memory": return `ec.memory(${a}, ${b}, (ago, ${c}, ${d}))`;
  }
  return LEAVES.get(op) ?? `${operation(op).python}(${[a, b].slice(0, args.length).join(", ")})`;
}

/**
 * The text of an .ipynb file.
 * @param {TypedModel} model @param {import("./csv.js").Column[]} data
 * @param {import("./reproduction.js").Reproduction | undefined} r0 @param {string} setup Code that installs the package.
 */
export function notebook(model, data, r0, setup) {
  const { states, parameters, definitions, flows } = model;
  const symbols = [...states, ...parameters.map(({ name }) => name)];
  const names = variables([...symbols, ...definitions.keys()]);
  const code = (/** @type {Tree} */ node) => python(node, names);
  /** @param {({written: Tree} | undefined)[]} formulas */
  const byState = (formulas) => `{${formulas.flatMap((formula, i) => {
    if (!formula) return [];
    const text = code(formula.written);
    return [`${names.get(states[i])}: ${holds(formula.written, "name") ? `sp.S(${text}).subs(values)` : text}`];
  }).join(", ")}}`;
  const options = [];
  if (model.delayed && model.history.some(Boolean)) options.push(["history", "history", byState(model.history)]);
  if (constants(model.orders, parameters.map(({ value }) => value), 1).some((order) => order < 1)) {
    options.push(["order", "orders", byState(model.orders)]);
  }
  const remembers = flows.some(({ full }) => holds(full, "memory"));
  const cells = [
    text("# A model from the laboratory", "", "Run the cells in order. They need the package `epicourse`, of the book *The Mathematics of Epidemics*."),
    ...(setup ? [cell(setup)] : []),
    cell("import matplotlib.pyplot as plt", "import numpy as np", "import sympy as sp", "", "import epicourse as ec", "", "ec.use_style()"),
    text("## The model"),
    cell(
      `${symbols.map((name) => names.get(name)).join(", ")} = ec.symbols(${quoted(symbols.join(" "))})`,
      ...(remembers ? ['ago = sp.Dummy("s")'] : []),
      ...[...definitions].map(([name, written]) => `${names.get(name)} = ${code(written)}`),
      "model = ec.Model([",
      ...flows.map(({ source = "", target = "", written, infection }) =>
        `    ec.Flow(${names.get(source) ?? "None"}, ${names.get(target) ?? "None"}, ${code(written)}${infection ? ", infection=True" : ""}),`),
      "])",
      "model",
    ),
    text("## A run"),
    cell(
      `values = {${parameters.map(({ name, written }) => `${names.get(name)}: ${code(written)}`).join(", ")}}`,
      "parameters = {symbol: values[symbol] for symbol in model.parameters}",
      `initial = ${byState(model.initial)}`,
      ...options.map(([, variable, value]) => `${variable} = ${value}`),
      `times = np.linspace(0, ${model.end}, 501)`,
      `run = ec.simulate(model, parameters, initial, times${options.map(([key, variable]) => `, ${key}=${variable}`).join("")})`,
    ),
    plot(model, names, data),
  ];
  if (r0) {
    const at = states.flatMap((state, i) => (r0.at[i] ? [`${names.get(state)}: ${r0.at[i]}`] : []));
    cells.push(text("## The basic reproduction number"), cell(`ec.r0(model, parameters, at={${at.join(", ")}})`));
  }
  const metadata = { kernelspec: { display_name: "Python 3", language: "python", name: "python3" } };
  return JSON.stringify({ cells: cells.map((each, i) => ({ id: `cell-${i}`, ...each })), metadata, nbformat: 4, nbformat_minor: 5 }, null, 1);
}

/** @param {TypedModel} model @param {Map<string, string>} names @param {import("./csv.js").Column[]} data */
function plot({ curves, states }, names, data) {
  const label = (/** @type {string} */ name) => quoted(name.replaceAll("$", "\\$").replace(/^_/, " _"));
  const rows = curves.map(({ written: { name } }) => {
    if (states.includes(name)) return `    ${quoted(name)}: run[${quoted(name)}],`;
    const formula = `sp.lambdify([ec.t, *model.states], sp.S(${names.get(name)}).subs(values), dummify=True)`;
    return `    ${quoted(name)}: ${formula}(times, *[run[x] for x in model.states]) + 0 * times,`;
  });
  return cell(
    "curves = {", ...rows, "}",
    "ax = plt.subplots()[1]",
    ...curves.map(({ written: { name } }) =>
      `ax.plot(times, curves[${quoted(name)}], ${states.includes(name) ? `color=ec.colour(${quoted(name)})` : '"k"'}, label=${label(name)})`),
    ...data.map(({ name, t, y }) => `ax.plot(${quoted(t)}, ${quoted(y)}, "o", label=${label(name)})`),
    'ax.set(xlabel="time")',
    "ax.legend();",
  );
}

/** @param {string[]} lines */
function text(...lines) {
  return { cell_type: "markdown", metadata: {}, source: lines.join("\n") };
}

/** @param {string[]} lines */
function cell(...lines) {
  return { ...text(...lines), cell_type: "code", execution_count: null, outputs: [] };
}
