// The reader's table as dots: one column of times or dates, and columns of numbers.

/** @typedef {{name: string, t: number[], y: number[]}} Column */

export const MAX_FILE = 1_000_000; // bytes
const MAX_ROWS = 10_000;
const MAX_COLUMNS = 8;
const MISSING = /^(|na|n\/a|#n\/a|nan|null|none|-|–|\.)$/i;
const DATE = /^(\d{4}|\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)(?:[T ](\d\d?):(\d\d).*)?$/;
const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const DAY = 86_400_000;

/** A file or a link that cannot be used. Its message is for the reader. */
export class Unreadable extends Error {}

/** As spreadsheets save it: UTF-8, UTF-16 with its mark, or else Windows-1252. @param {Uint8Array} bytes */
export function decoded(bytes) {
  if (bytes[0] + bytes[1] === 0xff + 0xfe) return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-16be").decode(bytes);
  if (bytes.includes(0)) throw new Unreadable("This is not a text file. Save it as CSV.");
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** A date that names its month in English, with points and the day first. @param {string} cell */
function inFigures(cell) {
  const found = cell.match(/^(\d\d?)[- ]([a-z]{3,9})[- ](\d{2,4})$/i) ?? cell.match(/^([a-z]{3,9}) (\d\d?),? (\d{4})$/i);
  if (!found) return cell;
  const [day, name] = [found[1], found[2]].sort();
  const month = MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1;
  return month ? `${day}.${month}.${found[3]}` : cell;
}

/** The names and the values, without a title or units above, or a total below. @param {string[][]} all */
function trimmed(all) {
  const figure = (/** @type {string} */ cell) => /^[-+]?[.,]?\d[\d.,]*$/.test(cell);
  const start = all.findIndex((row, i) => row.some((cell) => DATE.test(cell)) || figure(row[0]) || (i && row.filter(figure).length > 1));
  if (start < 0) throw new Unreadable("No row has a time and a value. Give times as numbers, or as dates such as 2021-03-25.");
  const filled = (/** @type {string[]} */ row) => row.filter(Boolean).length;
  const heading = all.slice(0, start).reverse().sort((a, b) => filled(b) - filled(a))[0] ?? all[start].map(() => "");
  const total = /^(total|sum)\b/i.test(all[all.length - 1][0]);
  return { names: heading.map((name, i) => name.slice(0, 40) || `column ${i + 1}`), rows: all.slice(start, total ? -1 : undefined) };
}

/** @param {string} text */
function table(text) {
  const body = text.replace(/^(\s*(#|sep=).*)+/i, "").replace(/^\s*[\r\n]/, "");
  const opening = body.replace(/"[^"]*"/g, "").split(/[\r\n]+/, 20);
  const uses = (/** @type {string} */ sign) => opening.filter((line) => line.includes(sign)).length;
  const [separator] = ["\t", ";", ",", "|"].sort((a, b) => uses(b) - uses(a));
  if (!uses(separator)) throw new Unreadable("The file needs times and values, with commas, semicolons or tabs between.");
  const field = new RegExp(`(?: *"((?:[^"]|"")*)" *|([^${separator}\\r\\n]*))([${separator}]|[\\r\\n]+|$)`, "g");
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, inQuotes, plain, after] of body.matchAll(field)) {
    rows[rows.length - 1].push(inFigures((inQuotes?.replaceAll('""', '"') ?? plain).trim()));
    if (after !== separator) rows.push([]);
  }
  return { ...trimmed(rows.filter((row) => row.some(Boolean))), separator };
}

/** NaN for what is no number. The column settles what its commas and points mean, or else the separator. @param {string[]} cells @param {string} separator */
function numbers(cells, separator) {
  const bare = cells.map((cell) => cell.replace(/(?<=\d)[\s'’](?=\d{3})/g, "").replace("−", "-"));
  const grouped = bare.every((cell) => !cell.includes(",") || /^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(cell));
  const counts = bare.some((cell) => /^\d+$/.test(cell)) && bare.every((cell) => /^([^.]*|[1-9]\d{0,2}(\.\d{3})+)$/.test(cell));
  const decimal = bare.some((cell) => cell.includes(",")) ? separator === ";" || !grouped : separator === ";" && counts;
  return bare.map((cell) => {
    const plain = decimal ? cell.replace(/\.(?=\d{3}(\D|$))/g, "").replace(",", ".") : cell.replaceAll(",", "");
    return /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : NaN;
  });
}

/** Days since the earliest date. @param {string[]} cells */
function days(cells) {
  /** The positions of the year, month and day. @param {number[]} order */
  const read = (order) => cells.map((cell) => {
    const found = cell.match(DATE) ?? [];
    const [year, month, day] = (found[1]?.length === 4 ? [1, 2, 3] : order).map((i) => Number(found[i]));
    const date = new Date(Date.UTC(year < 100 ? 2000 + year : year, month - 1, day, Number(found[4] ?? 0), Number(found[5] ?? 0)));
    return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() / DAY : NaN;
  });
  const readings = [read([3, 2, 1]), ...(cells[0].includes(".") ? [] : [read([3, 1, 2])])];
  const [times, other = times] = readings.filter((each) => !each.some(Number.isNaN));
  if (!times) throw new Unreadable(`"${cells[readings[0].findIndex(Number.isNaN)].slice(0, 40)}" is not a date. Write dates as 2021-03-25.`);
  if (times.some((time, i) => time !== other[i])) {
    throw new Unreadable("These dates could have the day or the month first. Write them as 2021-03-25.");
  }
  const first = Math.min(...times);
  return { t: times.map((time) => time - first), origin: cells[times.indexOf(first)] };
}

/** The columns, and a sentence on how they were read. @param {string} text @returns {{columns: Column[], note: string}} */
export function readTable(text) {
  const { names, rows, separator } = table(text);
  if (!rows.length) throw new Unreadable("The table has no rows of values.");
  if (rows.length > MAX_ROWS || names.length > 100) throw new Unreadable(`A table has at most ${MAX_ROWS} rows and 100 columns.`);
  const long = rows.find((row) => row.slice(names.length).some(Boolean));
  if (long) throw new Unreadable(`The row "${long.join(separator).slice(0, 40)}" has more cells than the first.`);
  const cells = names.map((_, i) => rows.map((row) => row[i] ?? ""));
  const dated = cells.findIndex(([first]) => DATE.test(first));
  const clock = dated >= 0 ? dated : Math.max(names.findIndex((name) => /^(t|time|days?|weeks?)$/i.test(name)), 0);
  const { t, origin } = dated >= 0 ? days(cells[clock]) : { t: numbers(cells[clock], separator), origin: "" };
  if (t.some(Number.isNaN)) {
    const wrong = cells[clock][t.findIndex(Number.isNaN)].slice(0, 40);
    throw new Unreadable(`"${wrong}" in ${names[clock]} is not a time. Give numbers, or dates such as 2021-03-25.`);
  }
  const notes = [`Times are from ${names[clock]}${origin && `, in days since ${origin}`}.`];
  const columns = names.flatMap((name, i) => {
    if (i === clock) return [];
    const y = numbers(cells[i], separator);
    const wrong = cells[i].find((cell, k) => Number.isNaN(y[k]) && !MISSING.test(cell));
    if (wrong) notes.push(`${name} is left out, as "${wrong.slice(0, 40)}" is not a number.`);
    const known = (/** @type {number} */ _, /** @type {number} */ k) => !Number.isNaN(y[k]);
    return wrong || !y.some(known) ? [] : [{ name, t: t.filter(known), y: y.filter(known) }];
  });
  if (!columns.length) throw new Unreadable(`No column of numbers was found. ${notes.join(" ")}`);
  if (columns.length > MAX_COLUMNS) notes.push(`Only the first ${MAX_COLUMNS} columns of numbers are drawn.`);
  return { columns: columns.slice(0, MAX_COLUMNS), note: notes.join(" ") };
}

/** Whether something from a link has the shape that readTable gives. @param {unknown} data @returns {data is Column[]} */
export function areColumns(data) {
  const numeric = (/** @type {unknown} */ row) => Array.isArray(row) && row.every(Number.isFinite);
  return Array.isArray(data) && data.length <= MAX_COLUMNS && data.every((column) =>
    typeof column?.name === "string" && column.name.length <= 40 && numeric(column.t) && numeric(column.y) && column.t.length === column.y.length);
}
