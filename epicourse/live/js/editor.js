// A box of text that points at a mistake in it.

import { button } from "./controls.js";
import { element } from "./dom.js";

const AROUND = 40; // characters shown on each side of a mistake

export class Editor {
  /** @param {string} title @param {string} hint @param {() => void} changed */
  constructor(title, hint, changed) {
    const id = `laboratory-${title.toLowerCase()}`;
    const plain = { spellcheck: "false", autocapitalize: "off", autocomplete: "off", autocorrect: "off", wrap: "off" };
    this.area = element("textarea", { id, "aria-describedby": `${id}-hint ${id}-mistake`, ...plain });
    this.mistake = element("div", { id: `${id}-mistake`, class: "laboratory-mistake", role: "status" });
    const head = [element("label", { for: id }, title), " ", element("small", { id: `${id}-hint` }, hint)];
    this.root = element("div", { class: "laboratory-editor" }, element("div", {}, ...head), this.area, this.mistake);
    this.area.addEventListener("input", () => {
      this.fit();
      changed();
    });
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    this.area.value = text;
    this.fit();
  }

  fit() {
    this.area.rows = Math.min(Math.max(this.text.split("\n").length, 3), 14);
  }

  /** @param {number} from @param {number} to */
  select(from, to) {
    this.area.focus();
    this.area.setSelectionRange(from, to);
  }

  clear() {
    this.area.removeAttribute("aria-invalid");
    this.mistake.replaceChildren();
  }

  /** @param {import("./formula.js").Mistake} mistake @param {HTMLElement[]} cures */
  point({ span: { from, to }, message }, ...cures) {
    const lines = this.text.slice(0, from).split("\n");
    const before = lines[lines.length - 1];
    const after = this.text.slice(to).split(/[\n#]/)[0].slice(0, AROUND);
    const quote = element("code", {}, before.slice(-AROUND), element("mark", {}, this.text.slice(from, to) || " "), after);
    if (!this.text.trim()) return this.mistake.replaceChildren(message);
    const words = element("div", {}, `Line ${lines.length}, character ${before.length + 1}: ${message}`);
    this.area.setAttribute("aria-invalid", "true");
    this.mistake.replaceChildren(words, quote, button("Go there", () => this.select(from, to)), ...cures);
  }
}
