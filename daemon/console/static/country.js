// The map of all sites. The server groups them, so the browser never holds more than a screenful.

import { entry, load, map, words } from "./maps.js";
import { element } from "./panels.js";

const SIGNS = { compliant: "✓", violation: "▲", unknown: "?" };
const compact = new Intl.NumberFormat(document.documentElement.lang, { notation: "compact" });
const marks = new Map();
const statusOf = (site) => words[site.status === "violation" && !site.confirmed ? "predicted" : site.status];
const boundsOf = ({ south, west, north, east }) => [[south, west], [north, east]];

function markOf(group) {
  const status = group.violation ? "violation" : group.unknown ? "unknown" : "compliant";
  const counts = [...new Set([group[status] ?? group.sites, group.sites])].map((count) => compact.format(count));
  const text = SIGNS[status] + (group.sites > 1 ? ` ${counts.join("/")}` : "");
  const icon = L.divIcon({ className: `mark ${status}`, html: element("span", {}, text), iconSize: [18 + 7.5 * text.length, 26] });
  const title = group.sites === 1
    ? `${group.members[0].code}: ${statusOf(group.members[0])}`
    : `${words.sites}: ${group.sites}; ${words.violation}: ${group.violation}; ${words.unknown}: ${group.unknown}`;
  const mark = L.marker([group.latitude, group.longitude], { icon, title, zIndexOffset: group.violation ? 100 : 0 });
  if (group.members.length) {
    const sites = group.members.map((site) =>
      entry(`/sites/${site.id}`, site.code, site.name, site.operator, `${SIGNS[site.status]} ${statusOf(site)}`));
    return mark.bindPopup(element("div", {}, ...sites), { maxHeight: 260, minWidth: 160 });
  }
  const open = () => map.fitBounds(boundsOf(group), { padding: [40, 40] });
  return mark.on("click", open).on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && open());
}

// The server's grid can leave two groups side by side across a cell's edge.
function parted(groups) {
  const kept = [];
  for (const group of groups.sort((a, b) => b.sites - a.sites || a.latitude - b.latitude)) {
    const point = map.project([group.latitude, group.longitude]);
    const near = kept.find(([at, other]) => Math.abs(at.x - point.x) < (other.sites > 1 ? 66 : 26) && Math.abs(at.y - point.y) < 27)?.[1];
    if (!near) {
      kept.push([point, group]);
      continue;
    }
    near.members = near.members.length && group.members.length ? [...near.members, ...group.members] : [];
    for (const count of ["sites", "violation", "unknown"]) near[count] += group[count];
    for (const edge of ["south", "west"]) near[edge] = Math.min(near[edge], group[edge]);
    for (const edge of ["north", "east"]) near[edge] = Math.max(near[edge], group[edge]);
  }
  return kept.map(([, group]) => group);
}

async function draw() {
  const view = map.getBounds().pad(0.2);
  const within = (degrees) => Math.max(-180, Math.min(180, degrees));
  const groups = await load({
    south: within(view.getSouth()), west: within(view.getWest()), north: within(view.getNorth()), east: within(view.getEast()),
    zoom: Math.floor(map.getZoom()),
  });
  if (!groups) return;
  // A mark that has not changed stays, with its focus. So does one being read, which a late answer may not include.
  const wanted = new Map(parted(groups).map((group) => [JSON.stringify(group), group]));
  for (const [key, mark] of marks) {
    if (!wanted.has(key) && !mark.isPopupOpen()) {
      mark.remove();
      marks.delete(key);
    }
  }
  for (const [key, group] of wanted) if (!marks.has(key)) marks.set(key, markOf(group).addTo(map));
}

map.on("moveend popupclose", draw).fitBounds(boundsOf(words.extent), { padding: [30, 30], maxZoom: 16 });
