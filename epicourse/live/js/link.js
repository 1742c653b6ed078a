// The laboratory's state as the end of an address. It follows the #, so no server is sent it.

import { areColumns, Unreadable } from "./csv.js";

/** @typedef {{flows: string, values: string, data: import("./csv.js").Column[]}} State */

export const MAX_LINK = 32_000; // characters
const PREFIX = "#model1-"; // the 1 numbers the format, since old links must go on opening

/** JSON in base64url. @param {State} state */
export function toFragment(state) {
  const bytes = Array.from(new TextEncoder().encode(JSON.stringify(state)), (byte) => String.fromCharCode(byte));
  return PREFIX + btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Undefined for the address of a heading. @param {string} fragment @returns {State | undefined} */
export function fromFragment(fragment) {
  if (!fragment.startsWith(PREFIX)) return undefined;
  if (fragment.length > MAX_LINK) throw new Unreadable(`This link was not opened: it has over ${MAX_LINK} characters.`);
  const damaged = new Unreadable("This link is damaged, perhaps cut short. Ask for it again.");
  let state;
  try {
    const bytes = atob(fragment.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
    state = JSON.parse(new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0))));
  } catch {
    throw damaged;
  }
  if (typeof state?.flows !== "string" || typeof state.values !== "string" || !areColumns(state.data)) throw damaged;
  return { flows: state.flows, values: state.values, data: state.data };
}
