// The laboratory: two boxes of text and a table, which are its whole state, and what the reader can do with them.

import { button } from "./controls.js";
import { decoded, MAX_FILE, readTable, Unreadable } from "./csv.js";
import { element } from "./dom.js";
import { Editor } from "./editor.js";
import { Mistake } from "./formula.js";
import { fromFragment, MAX_LINK, toFragment } from "./link.js";
import { notebook } from "./notebook.js";
import { Results } from "./results.js";
import { TypedModel } from "./typed.js";

/** @typedef {{name: string, title: string, flows: string, values: string}} Starter */
/** @typedef {{starters: Starter[], first: string, palette: import("./results.js").Palette, setup: string}} Settings */

const PAUSE = 300; // milliseconds without a key, after which the text is read

export class Laboratory {
  /** Fill `box`, in place of whatever it holds. @param {HTMLElement} box @param {Settings} settings */
  constructor(box, settings) {
    this.box = box;
    this.settings = settings;
    /** @type {import("./csv.js").Column[]} */
    this.data = [];
    /** @type {TypedModel | undefined} Undefined while the text has a mistake. */
    this.model = undefined;
    /** @type {ReturnType<Results["describe"]> | undefined} */
    this.r0 = undefined;
    this.timer = 0;
    this.lastRead = "";

    const typed = () => this.later(() => this.read());
    this.flows = new Editor("Flows", "one on each line, with => for an infection", typed);
    this.values = new Editor("Values", "parameters, starts, order and end", typed);
    this.results = new Results(settings.palette);
    const options = settings.starters.map(({ name, title }) => element("option", { value: name }, title));
    this.starter = element("select", {}, element("option", { value: "", hidden: "" }, "Your own model"), ...options);
    this.starter.addEventListener("change", () => this.start());
    this.file = element("input", { type: "file", accept: ".csv,.tsv,.txt,text/csv", hidden: "" });
    this.file.addEventListener("change", () => this.attempt(() => this.upload()));
    this.remove = button("Remove data", () => this.setData([], "The data are removed."));
    this.add = button("Add data (CSV)", () => this.file.click());
    const actions = [this.add, this.remove, button("Copy link", () => this.share()), button("Download notebook", () => this.download())];
    this.notice = element("div", { class: "laboratory-notice", role: "status" });
    box.replaceChildren(
      element("div", { class: "laboratory-bar" }, element("label", {}, "Start from ", this.starter), ...actions, this.file),
      this.notice,
      this.flows.root,
      this.values.root,
      this.results.root,
    );
    // The theme turns the page on the arrow keys.
    box.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    for (const kind of ["input", "change", "click"]) this.results.plot.addEventListener(kind, () => this.slid());
    addEventListener("hashchange", () => this.attempt(() => this.follow()));
    const first = settings.starters.find(({ name }) => name === settings.first) ?? settings.starters[0];
    this.open({ ...first, data: [] });
    this.attempt(() => this.follow());
  }

  /** Do something once the reader pauses, and then keep the state in the address. @param {() => void} action */
  later(action) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      action();
      this.keep();
    }, PAUSE);
  }

  /** @param {() => unknown} action */
  async attempt(action) {
    try {
      await action();
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      this.notice.replaceChildren(element("b", {}, error.message));
    }
  }

  /** @param {import("./link.js").State} state */
  open({ flows, values, data }) {
    [this.flows.text, this.values.text, this.data] = [flows, values, data];
    this.notice.replaceChildren();
    this.read();
  }

  follow() {
    const state = fromFragment(location.hash);
    if (state) this.open(state);
  }

  /** Edited text gets an entry in the browser's history first, so that Back returns to it. */
  start() {
    const chosen = this.settings.starters.find(({ name }) => name === this.starter.value);
    if (!chosen) return;
    if (!this.unedited()) {
      this.keep();
      history.pushState(null, "");
    }
    this.open({ ...chosen, data: this.data });
    this.keep();
  }

  unedited() {
    return this.settings.starters.find(({ flows, values }) => flows === this.flows.text && values === this.values.text);
  }

  /** Read the text, and show the model or the mistake. @param {boolean} redraw False if the figure is in step already. */
  read(redraw = true) {
    if (this.text !== this.lastRead && this.notice.querySelector("input")) this.notice.replaceChildren(); // a stale link
    this.remove.hidden = !this.data.length;
    this.starter.value = this.unedited()?.name ?? "";
    for (const editor of [this.flows, this.values]) editor.clear();
    try {
      this.model = new TypedModel(this.flows.text, this.values.text);
      if (redraw) this.results.draw(this.model, this.data);
      this.r0 = this.results.describe(this.model);
      if (!this.model.initial.some(Boolean)) {
        this.values.mistake.append(`Every compartment starts empty. Give starts, such as ${this.model.states[0]}(0) = 100.`);
      }
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      this.model = undefined;
      const { missing } = error;
      this[error.span.box].point(error, ...(missing ? [button(`Give ${missing} a value`, () => this.define(missing))] : []));
    }
    this.results.root.inert = !this.model;
    this.results.root.hidden = !this.flows.text.trim();
    this.lastRead = this.text;
  }

  get text() {
    return JSON.stringify([this.flows.text, this.values.text]);
  }

  /** @param {string} name */
  define(name) {
    const head = `${this.values.text.trimEnd()}\n${name} = `.trimStart();
    this.values.text = `${head}0.1`;
    this.values.select(head.length, head.length + 3);
    this.read();
    this.keep();
  }

  /** Write the sliders' values into the text, unless that has been typed in since it was read. */
  slid() {
    if (!this.model || this.text !== this.lastRead) return;
    const sliders = this.results.live?.sliders ?? [];
    const moved = this.model.parameters.map((each, i) => ({ ...each, now: sliders[i].value })).filter(({ now, value }) => now !== value);
    if (!moved.length) return;
    for (const { span, now } of moved.sort((a, b) => b.span.from - a.span.from)) {
      this.values.area.setRangeText(String(now), span.from, span.to);
    }
    this.read(false);
    this.later(() => {});
  }

  async upload() {
    const [file] = this.file.files ?? [];
    this.file.value = ""; // so that the same file can be chosen again
    if (!file) return;
    if (file.size > MAX_FILE) throw new Unreadable(`The file is too large: the limit is ${MAX_FILE / 1e6} MB.`);
    const { columns, note } = readTable(decoded(new Uint8Array(await file.arrayBuffer())));
    const end = this.model?.end ?? Infinity;
    const beyond = columns.some(({ t }) => t.some((time) => time < 0 || time > end));
    this.setData(columns, `${note}${beyond ? ` Some lie outside the plot, which runs from 0 to end = ${end}: raise end, or count times from the model's start.` : ""}`);
  }

  /** @param {import("./csv.js").Column[]} data @param {string} note */
  setData(data, note) {
    this.data = data;
    this.notice.replaceChildren(note);
    this.add.focus();
    this.read();
    this.keep();
  }

  /** Put the state in the address. Returns what a link to it would lack. */
  keep() {
    const state = { flows: this.flows.text, values: this.values.text };
    const fragments = [this.data, []].map((data) => toFragment({ ...state, data }));
    const fits = fragments.findIndex(({ length }) => length <= MAX_LINK);
    if (fits >= 0) history.replaceState(null, "", fragments[fits]);
    return fits < 0 ? "everything" : fits ? "data" : "";
  }

  async share() {
    const lacks = this.keep();
    if (lacks === "everything") return this.notice.replaceChildren(`The text is too long for a link of ${MAX_LINK} characters.`);
    const field = element("input", { type: "text", readonly: "", "aria-label": "Link to this model", value: location.href });
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    const notes = [
      copied ? "The link is copied." : "Copy this link.",
      lacks ? "The data are too many to go in it." : this.data.length ? "It holds your data too." : "",
      location.protocol === "file:" ? "It names a file on this computer: others can put the part from # after their own copy's address." : "",
    ];
    this.notice.replaceChildren(notes.join(" "), field);
    if (!copied) field.select();
  }

  async download() {
    this.read(this.text !== this.lastRead);
    if (!this.model) return this.notice.replaceChildren("Mend the mistake first, and then download the notebook.");
    const text = notebook(this.model, this.data, await this.r0, this.settings.setup);
    const href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
    element("a", { href, download: "laboratory.ipynb" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
