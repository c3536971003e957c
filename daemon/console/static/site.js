// A site's page: draws its map, and polls the server so as to show new results without a reload.

import { colour, drawCoverage, fill, load, map, popupItem, texts } from "./maps.js";
import { element, pause, send, showOffline } from "./panels.js";

// The length of the line that shows an antenna's azimuth, and the least width of the first view.
const [AZIMUTH_LINE_M, VIEW_M] = [22, 240];
const METRES_PER_DEGREE = 111_320;
const language = document.documentElement.lang;
const slider = document.getElementById("height");
const figure = (value, decimals) => value.toLocaleString(language, { minimumFractionDigits: decimals, maximumFractionDigits: decimals + 1 });
const [buildings, zone, antennas] = [L.featureGroup(), L.featureGroup(), L.featureGroup()].map((group) => group.addTo(map));
let levels = [];
let hasFirstView = false;

function drawBuilding(feature) {
  // The server chooses the `level` to colour by, since a low reading must not pale a building that it has not cleared.
  const { id, code, level, may_be_over: mayBeOver, measured_effect: effect, pending, texts: shown } = feature.properties;
  const isOver = level > 1;
  const band = [0.1, 0.5, 0.8].filter((edge) => level >= edge).length + isOver;
  const style = {
    color: isOver || mayBeOver ? "#000" : "#8996a0", weight: isOver ? 2.5 : mayBeOver ? 1.5 : 0.8, dashArray: pending ? "3" : null,
    fillColor: colour(effect === "excess" ? "--measured" : mayBeOver ? "--doubtful" : `--q${band}`), fillOpacity: 0.9,
  };
  // The server rounds the figures, so that none reads as the limit.
  const lines = [
    effect && element("b", {}, fill(texts.measured, shown)),
    texts.effects[effect],
    shown.quotient && fill(effect ? texts.predicted : isOver ? texts.quotient_over : texts.quotient, shown),
    shown.worst_case && fill(mayBeOver ? texts.worst_case_over : texts.worst_case, shown),
    shown.doubts && fill(texts.doubts, shown),
    pending && texts.pending,
  ];
  return L.geoJSON(feature, { style }).bindPopup(() => popupItem(`/buildings/${id}`, code, ...lines)).addTo(buildings);
}

// A confirmed violation where the register has no building, and so no page to link to.
function drawPlace({ name, kind, latitude, longitude, texts: shown }) {
  const lines = [texts.places[kind], shown.measured && element("b", {}, fill(texts.measured, shown))].filter(Boolean);
  L.circleMarker([latitude, longitude], { radius: 7, color: "#000", weight: 2.5, fillColor: colour("--measured"), fillOpacity: 0.9 })
    .bindPopup(element("div", {}, name, ...lines.map((line) => element("small", {}, line)))).addTo(buildings);
}

function drawAntennas(rows) {
  const describe = (row) => popupItem(`/antennas/${row.id}`, fill(texts.antenna, { code: row.code }),
    fill(texts.antenna_details, { frequency: figure(row.frequency_mhz, 0), height: figure(row.height_m, 0) }));
  const masts = new Map();
  for (const row of rows) {
    const place = [row.latitude, row.longitude];
    masts.set(String(place), [...(masts.get(String(place)) ?? []), row]);
    if (row.azimuth_deg === null) continue;
    const [bearing, length] = [(row.azimuth_deg * Math.PI) / 180, AZIMUTH_LINE_M / METRES_PER_DEGREE];
    const tip = [place[0] + length * Math.cos(bearing), place[1] + (length * Math.sin(bearing)) / Math.cos((place[0] * Math.PI) / 180)];
    L.polyline([place, tip], { color: "#12303f", weight: 3 }).bindPopup(describe(row)).addTo(antennas);
  }
  for (const mast of masts.values()) {
    L.circleMarker([mast[0].latitude, mast[0].longitude], { radius: 6, color: "#fff", weight: 2, fillColor: "#12303f", fillOpacity: 1 })
      .bindPopup(element("div", {}, ...mast.map(describe)), { maxHeight: 240 }).addTo(antennas);
  }
}

function drawZone() {
  zone.clearLayers();
  const level = levels[slider.value];
  if (!level) return;
  const { kind, height_m } = level.properties;
  slider.ariaValueText = kind === "outline" ? texts.outline : fill(texts.height, { height: figure(height_m, 0) });
  document.getElementById("height-shown").value = slider.ariaValueText;
  const style = { color: colour("--zone"), weight: 2, dashArray: "6 4", fillOpacity: 0.16 };
  L.geoJSON(level, { style, interactive: false }).addTo(zone);
  antennas.bringToFront();
}

async function draw() {
  const surroundings = await load();
  if (!surroundings) return;
  // The outline, which takes in every height, is the slider's last position.
  const wasAtEnd = slider.value === slider.max;
  levels = ["protection", "restriction", "outline"].flatMap((kind) => surroundings.zones.filter((z) => z.properties.kind === kind));
  slider.max = Math.max(levels.length - 1, 0);
  if (wasAtEnd) slider.value = slider.max;
  slider.parentElement.hidden = !levels.length;
  document.getElementById("no-zones").hidden = levels.length > 0 || !surroundings.is_assessed;
  document.getElementById("cut").hidden = !surroundings.is_cut;
  if (!hasFirstView) setFirstView(surroundings);
  buildings.clearLayers();
  antennas.clearLayers();
  surroundings.buildings.reverse().forEach(drawBuilding);
  surroundings.places.forEach(drawPlace);
  drawCoverage(surroundings.coverage);
  drawAntennas(surroundings.antennas);
  drawZone();
}

function setFirstView(surroundings) {
  const bounds = L.latLngBounds([]);
  for (const row of surroundings.places) bounds.extend(L.latLng(row.latitude, row.longitude).toBounds(VIEW_M / 4));
  for (const row of surroundings.buildings) if (row.properties.measured_effect === "excess") bounds.extend(L.geoJSON(row).getBounds().pad(1));
  for (const row of surroundings.antennas) bounds.extend(L.latLng(row.latitude, row.longitude).toBounds(VIEW_M));
  hasFirstView = bounds.isValid();
  if (!hasFirstView) return map.fitWorld();
  // A detached part by a distant neighbour is left outside the first view.
  const parts = (levels.at(-1)?.geometry.coordinates ?? []).map(([shell]) => L.latLngBounds(L.GeoJSON.coordsToLatLngs(shell)));
  for (const part of parts.filter((part) => part.intersects(bounds))) bounds.extend(part);
  map.fitBounds(bounds, { maxZoom: 18 });
}

// Fetches the page again, and replaces each part marked data-live that has changed.
async function refresh() {
  const reply = await fetch(location.pathname);
  if (!reply.ok || reply.redirected) throw new Error(`status ${reply.status}`);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  for (const old of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(old.id);
    if (!fresh.isEqualNode(old)) old.replaceWith(fresh);
  }
  document.getElementById("announcer").textContent = document.querySelector("h1").textContent;
  const form = document.getElementById("section-form");
  if (form && !document.querySelector("#summary .busy")) send(form);
  await draw();
}

// Polls the digest of what the page shows, more often while a change is being assessed.
async function watch() {
  for (;;) {
    await pause(document.querySelector("#summary .busy") ? 700 : 2000);
    if (document.hidden) continue;
    try {
      const { stamp, source } = document.getElementById("summary").dataset;
      const reply = await fetch(source, { headers: { "X-Part": "1" } });
      // The session has ended, or the site has gone; the page itself says which.
      if (reply.status >= 400 && reply.status < 500) return location.reload();
      showOffline(!reply.ok);
      if (reply.ok && (await reply.text()) !== stamp) await refresh();
    } catch {
      showOffline(true);
    }
  }
}

slider.addEventListener("input", drawZone);
draw();
watch();
