// Elements and numbers for the page. Text only ever becomes text, never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string>} attributes @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A label in which I_h has a subscript, and a lone symbol is in italics. @param {string} label */
export function typeset(label) {
  const parts = label.split(/_([\p{L}\d]+)/u).map((part, i) => (i % 2 ? element("sub", {}, part) : part));
  return element(/^\p{L}(_[\p{L}\d]+)?\*?$/u.test(label) ? "i" : "span", {}, ...parts);
}

const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** A number to be read, such as 12,300 or 4.5×10⁻⁷. @param {number} value */
export function shown(value, digits = 3) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "undefined" : value > 0 ? "∞" : "−∞";
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size >= 9.9999e-4 && size < 1e7) {
    const rounded = size >= 10 ** digits ? Math.round(size) : Number(size.toPrecision(digits));
    const [whole, ...rest] = String(rounded).split(".");
    return (value < 0 ? "−" : "") + [whole.replace(/\B(?=(\d{3})+$)/g, ","), ...rest].join(".");
  }
  const [front, power] = size.toExponential(digits - 1).split("e");
  const raised = power.replace("+", "").replace("-", "⁻").replace(/\d/g, (digit) => RAISED[Number(digit)]);
  return `${value < 0 ? "−" : ""}${Number(front) === 1 ? "" : `${Number(front)}×`}10${raised}`;
}
