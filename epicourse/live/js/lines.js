// A scene as lines to draw, against time or in a phase plane. epicourse/live/_still.py draws the same for print.

/** @typedef {import("./scene.js").Figure} Figure */
/** @typedef {import("./scene.js").Scene} Scene */
/** @typedef {import("./scene.js").Pen} Pen */
/** @typedef {import("./problem.js").Numbers} Numbers */

/**
 * @typedef {object} Line
 * @property {Pen} pen
 * @property {Numbers} x
 * @property {Numbers} y
 * @property {"dots" | "band"} [kind] A band fills the panel's height between its two x. By default a curve.
 * @property {boolean} [read] Whether it has a point for each time, which the cursor reads.
 * @property {boolean} [pinned]
 * @property {boolean} [aside] Whether the axes may leave it out.
 */

const INK = "#222222";
const GREY = "#777777";

/** Random paths are thin, and the solution of the equations lies over them in black.
 * @param {Pen} pen @param {boolean} random @param {Figure} figure @returns {Pen} */
function penOf(pen, random, { runs, scenarios }) {
  if (!runs) return pen;
  if (random) return { ...pen, dash: [], width: 0.9, opacity: 0.55 };
  const alone = scenarios.length === 1 && scenarios[0].pens.length === 1;
  return { ...pen, colour: alone ? INK : pen.colour, label: pen.label && `${pen.label}, by the equations` };
}

/** @param {Figure} figure @param {Scene} scene @returns {Line[]} */
export function timeLines(figure, { paths, marks }) {
  const { times, scenarios, data = [] } = figure;
  const ends = [times[0], times[times.length - 1]];
  /** @type {Line[]} */
  const lines = [];
  for (const { scenario, random, curves } of paths) {
    scenarios[scenario].pens.forEach((pen, i) => {
      if (pen) lines.push({ pen: penOf(pen, random, figure), x: times, y: curves[i], read: !random });
    });
  }
  marks.forEach(({ span, levels }, k) => {
    const label = figure.marks?.[k] ?? "";
    if (Number.isFinite(span[0])) lines.push({ pen: { label, colour: GREY }, x: span, y: [], kind: "band", aside: true });
    scenarios[0].pens.forEach((pen, i) => {
      if (!pen || !Number.isFinite(levels[i])) return;
      const level = { label, colour: pen.colour, dash: k % 2 ? [4, 3] : [1, 2], width: 1.5 };
      lines.push({ pen: level, x: ends, y: [levels[i], levels[i]], aside: true });
    });
  });
  for (const { pen, t, y } of data) lines.push({ pen, x: t, y, kind: "dots" });
  return lines;
}

/** @param {Figure} figure @param {Scene} scene @param {number} across @param {number} up @returns {Line[]} */
export function phaseLines(figure, { paths, marks }, across, up) {
  /** @type {Line[]} */
  const lines = [];
  for (const { scenario, random, states } of paths) {
    const pen = penOf(figure.scenarios[scenario].orbit, random, figure);
    lines.push({ pen, x: states[across], y: states[up], read: !random });
    if (!random) lines.push({ pen: { ...pen, label: "" }, x: [states[across][0]], y: [states[up][0]], kind: "dots" });
  }
  marks.forEach(({ point }, k) => {
    if (!Number.isFinite(point[across] + point[up])) return;
    const pen = { label: figure.marks?.[k] ?? "", colour: INK, width: 4, open: k % 2 === 1 };
    lines.push({ pen, x: [point[across]], y: [point[up]], kind: "dots", aside: true });
  });
  return lines;
}

/** The curves of a pinned scene, pale. @param {Line[]} lines @returns {Line[]} */
export function faded(lines) {
  return lines.filter(({ read }) => read).map((line) => ({
    ...line,
    pinned: true,
    pen: { ...line.pen, opacity: 0.35, label: line.pen.label && `${line.pen.label}, pinned` },
  }));
}
