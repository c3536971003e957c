// What both maps share.

import { element, showOffline } from "./panels.js";

const holder = document.getElementById("map");

export const words = JSON.parse(holder.dataset.words);
export const map = L.map(holder, { maxZoom: 19, zoomSnap: 0.5, zoomControl: false, preferCanvas: true, scrollWheelZoom: false });

L.control.zoom({ zoomInTitle: words.zoom_in, zoomOutTitle: words.zoom_out }).addTo(map);
L.control.scale({ imperial: false }).addTo(map);
map.attributionControl.setPrefix("Leaflet");
// The wheel scrolls the page until the map is chosen.
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
if (holder.dataset.tiles) {
  const attribution = element("span", {}, holder.dataset.credit).innerHTML;
  L.tileLayer(holder.dataset.tiles, { maxZoom: 19, attribution }).addTo(map);
}

let latest = 0;

// Gives null if it fails, or if a later call has overtaken it.
export async function load(query = {}) {
  const turn = ++latest;
  holder.ariaBusy = "true";
  try {
    const reply = await fetch(`${holder.dataset.source}?${new URLSearchParams(query)}`, { headers: { "X-Part": "1" } });
    showOffline(!reply.ok);
    const found = reply.ok ? await reply.json() : null;
    return turn === latest ? found : null;
  } catch {
    showOffline(true);
    return null;
  } finally {
    if (turn === latest) holder.ariaBusy = "false";
  }
}

export function entry(href, title, ...lines) {
  return element("div", {}, element("a", { href }, title), ...lines.filter(Boolean).map((line) => element("small", {}, line)));
}
