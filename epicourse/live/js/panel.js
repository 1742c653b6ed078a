// One pair of axes, drawn by uPlot in the look of the book's other figures.

import { element, shown, typeset } from "./dom.js";

/** @typedef {import("./lines.js").Line} Line */
/** @typedef {import("./scene.js").Range} Range */
/** @typedef {{x: Range, y: Range, log: boolean, xlog?: boolean, xlabel: string, ylabel: string}} Axes */

/**
 * The part of uPlot that is used here. Its Python package brings no types.
 * @typedef {object} Plot
 * @property {HTMLElement} over
 * @property {{left: number, top: number, width: number, height: number}} bbox
 * @property {(value: number, scale: string, onCanvas?: boolean) => number} valToPos
 * @property {(data: unknown[]) => void} setData
 * @property {(size: {width: number, height: number}) => void} setSize
 * @property {() => void} destroy
 */

const FONT = '13px "DejaVu Sans", Verdana, sans-serif';

export class Panel {
  constructor() {
    this.area = element("div", { class: "live-area" });
    this.xlabel = element("div", { class: "live-xlabel" });
    this.ylabel = element("div", { class: "live-ylabel" });
    this.root = element("div", { class: "live-panel" }, this.ylabel, this.area, this.xlabel);
    /** Lies exactly over the axes, for the cursor. */
    this.overlay = element("div", { class: "live-overlay" });
    /** @type {Line[]} */
    this.lines = [];
    /** @type {Axes} */
    this.axes = { x: [0, 1], y: [0, 1], log: false, xlabel: "", ylabel: "" };
    /** @type {Plot | undefined} */
    this.plot = undefined;
    this.look = "";
    new ResizeObserver(() => this.plot?.setSize(this.size())).observe(this.area);
  }

  size() {
    return { width: Math.max(this.area.clientWidth, 120), height: Math.max(this.area.clientHeight, 120) };
  }

  /** @param {Line[]} lines @param {Axes} axes */
  draw(lines, axes) {
    this.lines = lines;
    this.axes = axes;
    const data = [null, ...lines.map(({ x, y }) => [x, y])];
    const look = JSON.stringify([axes.log, axes.xlog, axes.xlabel, axes.ylabel, lines.map(({ pen, kind }) => [pen, kind])]);
    if (this.plot && look === this.look) return this.plot.setData(data);
    this.look = look;
    this.plot?.destroy();
    this.xlabel.replaceChildren(typeset(axes.xlabel));
    this.ylabel.replaceChildren(typeset(axes.ylabel));
    this.plot = /** @type {Plot} */ (new (Reflect.get(globalThis, "uPlot"))(this.options(), data, this.area));
    this.plot.over.append(this.overlay);
  }

  options() {
    const axis = { stroke: "#222222", font: FONT, grid: { show: false }, ticks: { stroke: "#777777", width: 1, size: 4 }, gap: 3 };
    /** @param {Plot} _ @param {number[]} ticks */
    const values = (_, ticks) => ticks.map((tick) => shown(tick, 6));
    /** @param {Plot} _ @param {string[] | null} texts */
    const size = (_, texts) => 14 + 8 * Math.max(3, ...(texts ?? []).map((text) => text.length));
    const incrs = Array.from({ length: 180 }, (_, i) => Number(`${[1, 2, 5][i % 3]}e${Math.floor(i / 3) - 30}`));
    /** @param {"x" | "y"} side */
    const powers = (side) => ({ splits: () => decades(this.axes[side]), filter: (/** @type {Plot} */ _, /** @type {number[]} */ all) => all });
    return {
      ...this.size(),
      mode: 2, // each line has its own x, in any order
      pxAlign: 0,
      padding: [8, 22, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, distr: this.axes.xlog ? 3 : 1, range: () => this.axes.x },
        y: { distr: this.axes.log ? 3 : 1, range: () => this.axes.y },
      },
      axes: [
        { ...axis, values, incrs, size: 26, space: 52, ...(this.axes.xlog ? powers("x") : {}) },
        { ...axis, values, incrs, size, space: 34, ...(this.axes.log ? powers("y") : {}) },
      ],
      series: [{}, ...this.lines.map(({ pen, kind }, i) => ({
        facets: [{ scale: "x" }, { scale: "y" }],
        stroke: pen.colour,
        fill: kind && (pen.open ? "white" : pen.colour),
        alpha: kind === "band" ? 0.18 : pen.opacity ?? 1,
        width: kind === "band" ? 1.5 : kind ? 1 : pen.width ?? 2.4,
        dash: kind ? [] : pen.dash?.map((length) => length * (pen.width ?? 2.4) * devicePixelRatio),
        paths: (/** @type {Plot} */ plot) => this.trace(plot, this.lines[i]),
      }))],
    };
  }

  /** A value's share of the way along the x axis and up the y axis. @param {number} x @param {number} y */
  place(x, y) {
    return [share(x, this.axes.x, this.axes.xlog), share(y, this.axes.y, this.axes.log)];
  }

  /** uPlot's own lines need x in order, which an orbit's is not. @param {Plot} plot @param {Line} line */
  trace({ bbox: { left, top, width, height } }, { x, y, kind, pen }) {
    const path = new Path2D();
    const clip = new Path2D();
    clip.rect(left, top - 2, width + 1, height + 4);
    /** Far-off points are brought nearer, since a canvas loses them. @param {number} share */
    const near = (share) => Math.min(Math.max(share, -100), 100);
    if (kind === "band") {
      const [from, to] = [x[0], x[1]].map((time) => near(this.place(time, 1)[0]));
      path.rect(left + from * width, top, (to - from) * width, height);
    }
    const radius = (2 + (pen.width ?? 2) / 2) * devicePixelRatio;
    for (let k = 0, joined = false; k < y.length; k++) {
      const [along, up] = this.place(x[k], y[k]);
      const [across, down] = [left + near(along) * width, top + (1 - near(up)) * height];
      if (kind === "dots") {
        path.moveTo(across + radius, down);
        path.arc(across, down, radius, 0, 2 * Math.PI);
      } else if (joined) path.lineTo(across, down);
      else path.moveTo(across, down);
      joined = !Number.isNaN(along + up);
    }
    return { stroke: path, fill: kind && path, clip, flags: 0 };
  }
}

/** @param {number} value @param {Range} range @param {boolean} [log] */
function share(value, [low, high], log) {
  return log ? Math.log(Math.max(value, 1e-300) / low) / Math.log(high / low) : (value - low) / (high - low);
}

/** Ticks for a log axis: at most eight powers of ten, or 1, 2 and 5 on a short one. @param {Range} range */
function decades([low, high]) {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const every = Math.ceil((last - first) / 8);
  const ticks = [];
  for (let power = Math.ceil(first / every) * every; power <= last; power += every) {
    for (const front of high < 100 * low ? [1, 2, 5] : [1]) ticks.push(Number(`${front}e${power}`));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

/**
 * Limits that hold the values and the limits `before`. They only grow, so that the curve moves and not the frame.
 * @param {import("./problem.js").Numbers[]} rows @param {boolean} log @param {Range} [before] @returns {Range}
 */
export function limits(rows, log, before) {
  let low = log ? Infinity : 0;
  let high = log ? 0 : -Infinity;
  for (const row of rows) {
    for (let k = 0; k < row.length; k++) {
      if (!Number.isFinite(row[k]) || (log && row[k] <= 0)) continue;
      low = Math.min(low, row[k]);
      high = Math.max(high, row[k]);
    }
  }
  if (log) {
    if (!high) return before ?? [0.1, 10];
    const top = Math.max(before?.[1] ?? 0, before && high <= before[1] ? 0 : 1.5 * high);
    return [Math.max(Math.min(before?.[0] ?? Infinity, 10 ** Math.floor(Math.log10(low))), 1e-9 * top), top];
  }
  if (!(high > low)) return before ?? [low, low + 1];
  if (before && low >= before[0] && high <= before[1]) return before;
  const room = 0.06 * (high - low);
  return [Math.min(before?.[0] ?? 0, low && low - room), Math.max(before?.[1] ?? -Infinity, high + room)];
}
