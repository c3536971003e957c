// A dry run's map: what the file holds, drawn on the map of all sites.

import { boundsOf } from "./country.js";
import { colour, fill, map, texts } from "./maps.js";
import { element, showOffline } from "./panels.js";

const AIM_PX = 22;
const number = new Intl.NumberFormat(document.documentElement.lang);
const aims = L.layerGroup().addTo(map);
const styleOf = ({ is_bad }) =>
  ({ color: colour(is_bad ? "--hole" : "--zone"), weight: 2, dashArray: is_bad ? "3 3" : null, fillOpacity: 0.35, radius: is_bad ? 9 : 6 });

function layerOf(shape) {
  const lines = [shape.is_bad && texts.bad, shape.height_m !== null && fill(texts.height, { height: number.format(shape.height_m) })];
  const label = element("span", {}, shape.name, ...lines.filter(Boolean).map((line) => element("small", {}, line)));
  const style = styleOf(shape);
  return L.geoJSON(shape.geometry, { style, pointToLayer: (_, place) => L.circleMarker(place, style) }).bindTooltip(label, { sticky: true });
}

// An aim has the same length on the screen at every zoom.
function drawAims(shapes) {
  aims.clearLayers();
  for (const shape of shapes.filter(({ azimuth_deg }) => azimuth_deg !== null)) {
    const start = L.GeoJSON.coordsToLatLng(shape.geometry.coordinates);
    const angle = (shape.azimuth_deg * Math.PI) / 180;
    const end = map.unproject(map.project(start).add([AIM_PX * Math.sin(angle), -AIM_PX * Math.cos(angle)]));
    L.polyline([start, end], { ...styleOf(shape), interactive: false }).addTo(aims);
  }
}

document.getElementById("show-all")?.addEventListener("click", () =>
  map.fitBounds([...boundsOf(texts.extent), ...boundsOf(texts.sites_extent)], { padding: [30, 30], maxZoom: 16 }));

export const drawn = L.featureGroup().addTo(map);
try {
  const shapes = await (await fetch(texts.shapes, { headers: { "X-Part": "1" } })).json();
  shapes.forEach((shape) => drawn.addLayer(layerOf(shape)));
  drawAims(shapes);
  map.on("zoomend", () => drawAims(shapes));
} catch {
  showOffline(true);
}
