// What the map of all sites and a site's map share: the Leaflet map, its translated texts, and fetching its data.

import { element, showOffline } from "./panels.js";

const container = document.getElementById("map");

// The server translates every text. The map of all sites also gets its `extent` here.
export const texts = JSON.parse(container.dataset.texts);
export const map = L.map(container, { maxZoom: 19, zoomSnap: 0.5, zoomControl: false, preferCanvas: true, scrollWheelZoom: false });

L.control.zoom({ zoomInTitle: texts.zoom_in, zoomOutTitle: texts.zoom_out }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
map.attributionControl.setPrefix("Leaflet");
// The wheel scrolls the page until the map is chosen.
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
if (container.dataset.tiles) {
  const attribution = element("span", {}, container.dataset.credit).innerHTML;
  L.tileLayer(container.dataset.tiles, { maxZoom: 19, attribution }).addTo(map);
}

// A translated text with its {named} fields filled in.
export const fill = (text, values) => text.replace(/\{(\w+)\}/g, (field, name) => values[name] ?? field);

let latestRequest = 0;

// Fetches the map's data. Gives null if that fails, or if a later call has overtaken this one.
export async function load(query = {}) {
  const request = ++latestRequest;
  container.ariaBusy = "true";
  try {
    const reply = await fetch(`${container.dataset.source}?${new URLSearchParams(query)}`, { headers: { "X-Part": "1" } });
    showOffline(!reply.ok);
    const data = reply.ok ? await reply.json() : null;
    return request === latestRequest ? data : null;
  } catch {
    showOffline(true);
    return null;
  } finally {
    if (request === latestRequest) container.ariaBusy = "false";
  }
}

// One item of a pop-up: a link, with a small line under it for each of `lines` that is not empty.
export function popupItem(href, title, ...lines) {
  return element("div", {}, element("a", { href }, title), ...lines.filter(Boolean).map((line) => element("small", {}, line)));
}
