// A form with data-panel is sent in the background, and its answer is shown in that panel. 202 means "ask again".

// The latest request of each panel. The answer to an earlier one is dropped.
const latestRequests = new WeakMap();

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

// Shows or hides the banner that says the server cannot be reached.
export function showOffline(isOffline) {
  const banner = document.getElementById("offline");
  banner.textContent = isOffline ? document.body.dataset.offline : "";
  banner.hidden = !isOffline;
}

// Makes an element. A child that is a string becomes a text node, so users' text is never read as HTML.
export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Supersedes the panel's earlier requests. Gives a function that says whether this one is still the latest.
function beginRequest(panel) {
  const request = Symbol();
  latestRequests.set(panel, request);
  return () => latestRequests.get(panel) === request;
}

// Sends a form, and shows its answer in its panel. A form with data-auto is sent on loading and at each change.
export async function send(form) {
  const panel = document.getElementById(form.dataset.panel);
  const isLatest = beginRequest(panel);
  const headers = { "X-Part": "1" };
  const isAutomatic = "auto" in form.dataset;
  const button = isAutomatic ? null : form.querySelector("button");
  const hadFocus = document.activeElement === button;
  const body = form.method === "post" ? new FormData(form) : null;
  if (button) button.disabled = true;
  panel.replaceChildren(element("p", { className: "note busy" }, document.body.dataset.loading));
  try {
    let reply = await fetch(form.action, { method: form.method, headers, body });
    for (;;) {
      const html = await reply.text();
      if (!isLatest()) return;
      panel.innerHTML = html;
      if (reply.status !== 202) break;
      await pause(500);
      reply = await fetch(reply.url, { headers });
    }
    if (!isAutomatic) panel.scrollIntoView({ block: "nearest" });
  } catch {
    if (isLatest()) panel.replaceChildren(element("p", { className: "note bad" }, document.body.dataset.offline));
  } finally {
    if (button) button.disabled = false;
    if (hadFocus && document.activeElement === document.body) button.focus({ preventScroll: true });
  }
}

document.addEventListener("submit", (event) => {
  if (!event.target.dataset.panel) return;
  event.preventDefault();
  send(event.target);
});

document.addEventListener("change", ({ target: { form } }) => {
  if (form && "auto" in form.dataset) send(form);
});

// A form with data-clears empties its panel when edited: a what-if must not be saved once the form says something else.
document.addEventListener("input", ({ target: { form } }) => {
  if (!form || !("clears" in form.dataset)) return;
  const panel = document.getElementById(form.dataset.panel);
  if (latestRequests.has(panel)) {
    beginRequest(panel);
    panel.replaceChildren();
  }
});

document.querySelectorAll("form[data-auto]").forEach(send);
