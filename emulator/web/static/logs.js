// The lists of findings and of bus traffic.

import { byId, hex, make, seconds } from "./text.js";

const MOST_ROWS = 100;
const RANK = { error: 0, warning: 1, info: 2 };
let findingsShown;
let lastListed;

export function showFindings(findings) {
  if (findingsShown === (findingsShown = JSON.stringify(findings))) return;
  const worstFirst = [...findings].sort((a, b) => RANK[a.severity] - RANK[b.severity]);
  byId("findings").replaceChildren(
    ...worstFirst.slice(0, MOST_ROWS).map((each) => {
      const notes = [each.severity, each.device, seconds(each.time_ns)];
      notes.push(each.count > 1 && `${each.count} times`, each.allowed && "allowed");
      return make(
        "li",
        each.severity,
        make("strong", "", each.code),
        make("span", "quiet", notes.filter(Boolean).join(" · ")),
        make("p", "", each.message),
        make("p", "quiet", `${each.hint} (${each.reference})`),
      );
    }),
  );
}

export function showFrames(frames) {
  byId("traffic").replaceChildren();
  prependFrames(frames);
  lastListed = JSON.stringify(frames.at(-1));
}

// The first event after `showFrames` may begin with frames that are already listed.
export function addFrames(frames) {
  const repeated = lastListed ? frames.findIndex((each) => JSON.stringify(each) === lastListed) + 1 : 0;
  lastListed = undefined;
  prependFrames(frames.slice(repeated));
}

function prependFrames(frames) {
  const list = byId("traffic");
  for (const frame of frames) {
    const data = frame.data.slice(0, 16).map(hex).join(" ") + (frame.data.length > 16 ? " …" : "");
    const head = `${seconds(frame.time_ns)} ${frame.bus} `;
    const bytes = `${hex(frame.address)} ${frame.read ? "R" : "W"} ${data} `;
    const row = [make("span", "quiet", head), make("b", "", bytes), frame.text];
    list.prepend(make("li", frame.ack ? "" : "nack", ...row));
  }
  while (list.children.length > MOST_ROWS) list.lastChild.remove();
}
