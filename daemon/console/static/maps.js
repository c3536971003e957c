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

const latestRequests = new Map();

// Fetches the map's data. Gives null if that fails, or if a later call for the same `part` has overtaken this one.
export async function load(query = {}, part = "") {
  const request = Symbol();
  const isLatest = () => latestRequests.get(part) === request;
  latestRequests.set(part, request);
  container.ariaBusy = "true";
  try {
    const reply = await fetch(`${container.dataset.source}${part}?${new URLSearchParams(query)}`, { headers: { "X-Part": "1" } });
    showOffline(!reply.ok);
    const data = reply.ok ? await reply.json() : null;
    return isLatest() ? data : null;
  } catch {
    showOffline(true);
    return null;
  } finally {
    if (isLatest() && !part) container.ariaBusy = "false";
  }
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);
const [covered, holes] = [L.featureGroup(), L.featureGroup()].map((group) => group.addTo(map));

// Shades the covered land under all else, and outlines each place where a skipped building may stand.
export function drawCoverage(coverage) {
  covered.clearLayers();
  holes.clearLayers();
  const shade = { stroke: false, fillColor: colour("--coverage"), fillOpacity: 0.16 };
  L.geoJSON(coverage.covered, { style: shade, interactive: false }).addTo(covered).bringToBack();
  for (const feature of coverage.holes) {
    const { name, is_placed } = feature.properties;
    const style = { color: colour("--hole"), weight: 3, dashArray: "2 5", fill: is_placed, fillOpacity: 0.25 };
    L.geoJSON(feature, { style }).bindTooltip(element("span", {}, fill(texts.skipped, { name })), { sticky: true }).addTo(holes);
  }
}

// One item of a pop-up: a link, with a small line under it for each of `lines` that is not empty.
export function popupItem(href, title, ...lines) {
  return element("div", {}, element("a", { href }, title), ...lines.filter(Boolean).map((line) => element("small", {}, line)));
}
