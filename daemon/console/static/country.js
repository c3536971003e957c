// The map of all sites. The server clusters them, so the browser never holds more than a screenful.

import { drawCoverage, fill, load, map, popupItem, texts } from "./maps.js";
import { element } from "./panels.js";

const SIGNS = { compliant: "✓", violation: "▲", unknown: "?", not_on_air: "○" };
const compact = new Intl.NumberFormat(document.documentElement.lang, { notation: "compact" });
const markers = new Map();
const statusOf = (site) => texts.statuses[site.status === "violation" && !site.confirmed ? "predicted" : site.reason ?? site.status];
export const boundsOf = ({ south, west, north, east }) => [[south, west], [north, east]];

// A cluster's marker, which shows its worst status. A small cluster lists its sites, and a large one zooms in.
function markerOf(cluster) {
  const byStatus = { ...cluster, compliant: cluster.sites - cluster.violation - cluster.unknown - cluster.not_on_air };
  const status = ["violation", "unknown", "compliant", "not_on_air"].find((name) => byStatus[name]);
  // Sites that are off the air are in no share of those that comply.
  const whole = status === "compliant" ? byStatus.compliant : cluster.sites;
  const counts = [...new Set([byStatus[status], whole])].map((count) => compact.format(count));
  const text = SIGNS[status] + (cluster.sites > 1 ? ` ${counts.join("/")}` : "");
  const icon = L.divIcon({ className: `mark ${status}`, html: element("span", {}, text), iconSize: [18 + 7.5 * text.length, 26] });
  const title = cluster.sites === 1
    ? `${cluster.members[0].code}: ${statusOf(cluster.members[0])}`
    : fill(texts.cluster, cluster);
  const marker = L.marker([cluster.latitude, cluster.longitude], { icon, title, zIndexOffset: cluster.violation ? 100 : 0 });
  if (cluster.members.length) {
    const sites = cluster.members.map((site) =>
      popupItem(`/sites/${site.id}`, site.code, site.name, site.operator, `${SIGNS[site.reason] ?? SIGNS[site.status]} ${statusOf(site)}`));
    return marker.bindPopup(element("div", {}, ...sites), { maxHeight: 260, minWidth: 160 });
  }
  const open = () => map.fitBounds(boundsOf(cluster), { padding: [40, 40] });
  return marker.on("click", open).on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && open());
}

// Joins clusters whose markers would overlap: the server's grid can leave two side by side across a cell's edge.
function mergeOverlapping(clusters) {
  const kept = [];
  for (const cluster of clusters.sort((a, b) => b.sites - a.sites || a.latitude - b.latitude)) {
    const point = map.project([cluster.latitude, cluster.longitude]);
    const near = kept.find(([at, other]) => Math.abs(at.x - point.x) < (other.sites > 1 ? 66 : 26) && Math.abs(at.y - point.y) < 27)?.[1];
    if (!near) {
      kept.push([point, cluster]);
      continue;
    }
    near.members = near.members.length && cluster.members.length ? [...near.members, ...cluster.members] : [];
    for (const count of ["sites", "violation", "unknown", "not_on_air"]) near[count] += cluster[count];
    for (const edge of ["south", "west"]) near[edge] = Math.min(near[edge], cluster[edge]);
    for (const edge of ["north", "east"]) near[edge] = Math.max(near[edge], cluster[edge]);
  }
  return kept.map(([, cluster]) => cluster);
}

async function draw() {
  const view = map.getBounds().pad(0.2);
  const within = (degrees) => Math.max(-180, Math.min(180, degrees));
  const bounds = { south: within(view.getSouth()), west: within(view.getWest()), north: within(view.getNorth()), east: within(view.getEast()) };
  load(bounds, "/coverage").then((coverage) => coverage && drawCoverage(coverage));
  const clusters = await load({ ...bounds, zoom: Math.floor(map.getZoom()) });
  if (!clusters) return;
  // A marker that has not changed stays, with its focus. So does one being read, which a late answer may not include.
  const wanted = new Map(mergeOverlapping(clusters).map((cluster) => [JSON.stringify(cluster), cluster]));
  for (const [key, marker] of markers) {
    if (!wanted.has(key) && !marker.isPopupOpen()) {
      marker.remove();
      markers.delete(key);
    }
  }
  for (const [key, cluster] of wanted) if (!markers.has(key)) markers.set(key, markerOf(cluster).addTo(map));
}

map.on("moveend popupclose", draw).fitBounds(boundsOf(texts.extent), { padding: [30, 30], maxZoom: 16 });
