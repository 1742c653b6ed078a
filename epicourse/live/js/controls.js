// A slider with a box for typed values, and the small controls under a figure.

import { element, typeset } from "./dom.js";

/**
 * A typed value may lie beyond the slider's ends: the solver says if it cannot be used.
 * @param {import("./scene.js").Slider} slider @param {() => void} changed @param {(message: string) => void} complain
 */
export function slider({ label, low, high, value, step, log }, changed, complain) {
  const name = label.replaceAll("_", " ");
  const scale = step ? { min: `${low}`, max: `${high}`, step: `${step}` } : { min: "0", max: "1", step: "any" };
  const range = element("input", { type: "range", "aria-label": name, autocomplete: "off", ...scale });
  const box = element("input", { type: "text", "aria-label": `${name}, typed`, autocomplete: "off", spellcheck: "false" });

  /** @param {number} next */
  function set(next) {
    control.value = next;
    const share = log ? Math.log(Math.max(next, low) / low) / Math.log(high / low) : (next - low) / (high - low);
    range.value = String(step ? next : share);
    box.value = String(Number(next.toPrecision(6)));
    box.removeAttribute("aria-invalid");
    range.setAttribute("aria-valuetext", box.value);
  }

  /** The value at the thumb, with no more digits than a hand can set. */
  function dragged() {
    const share = Number(range.value);
    if (step) return share;
    if (share === 0 || share === 1) return share ? high : low;
    const exact = log ? low * (high / low) ** share : low + share * (high - low);
    const grain = log ? Math.min(exact / 10, (exact * Math.log(high / low)) / 150) : (high - low) / 150;
    const unit = 10 ** Math.floor(Math.log10(grain));
    return Math.min(Math.max(Number((Math.round(exact / unit) * unit).toPrecision(12)), low), high);
  }

  range.addEventListener("input", () => {
    set(dragged());
    changed();
  });
  box.addEventListener("change", () => {
    const [top, bottom = "1", ...more] = box.value.replace("−", "-").split("/");
    const typed = top.trim() && !more.length ? Number(top) / Number(bottom) : NaN;
    if (!Number.isFinite(typed)) {
      box.setAttribute("aria-invalid", "true");
      return complain(`Type a number for ${name}, such as 0.25, 1/7 or 2e-5. It is still ${control.value}.`);
    }
    set(typed);
    changed();
  });
  const control = { row: element("div", { class: "live-slider" }, typeset(label), range, box), value, set };
  set(value);
  return control;
}

/** @param {string} label @param {() => void} pressed */
export function button(label, pressed) {
  const made = element("button", { type: "button" }, label);
  made.addEventListener("click", pressed);
  return made;
}

/** A button that stays down. @param {string} label @param {() => void} changed */
export function toggle(label, changed) {
  const control = {
    on: false,
    button: button(label, () => {
      control.set(!control.on);
      changed();
    }),
    /** @param {boolean} on */
    set(on) {
      control.on = on;
      control.button.setAttribute("aria-pressed", String(on));
    },
  };
  control.set(false);
  return control;
}

/** @param {string} label @param {string[]} options @param {() => void} changed */
export function choice(label, options, changed) {
  const made = element("select", { "aria-label": label }, ...options.map((text) => element("option", {}, text)));
  made.addEventListener("change", changed);
  return made;
}
