// Elements and numbers. Strings only ever become text nodes, so no name can be markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function si(value, unit) {
  const rounded = Number(value.toPrecision(3));
  const thousands = rounded ? Math.floor(Math.log10(Math.abs(rounded)) / 3) : 0;
  const step = Math.max(-3, Math.min(2, thousands));
  const digits = rounded ? (rounded / 1000 ** step).toPrecision(3) : "0";
  return `${digits} ${["n", "µ", "m", "", "k", "M"][step + 3]}${unit}`;
}

export const seconds = (timeNs) => `${(timeNs / 1e9).toFixed(timeNs < 1e9 ? 6 : 3)} s`;
export const percent = (ratio) => `${Math.round(100 * ratio)} %`;
export const hex = (byte) => byte.toString(16).toUpperCase().padStart(2, "0");
