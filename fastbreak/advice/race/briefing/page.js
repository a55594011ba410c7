// Draws the briefing's charts, and shows the outcome that was computed for each setting of the sliders.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const { colours, route } = data;
const element = (id) => document.getElementById(id);
const finish = route.km.at(-1);

const axis = (title, more) => ({
  title: { text: title, standoff: 4 }, fixedrange: true, automargin: true,
  gridcolor: colours.light_grey, zerolinecolor: colours.grey, ...more,
});
const line = (name, x, y, colour, more) => ({
  name, x, y, mode: "lines", line: { color: colour, width: 1.6 }, ...more,
});

// The axes are fixed, so that a finger on a chart scrolls the page.
function draw(id, height, traces, layout) {
  element(id).style.height = `${height}px`;
  const shared = {
    margin: { l: 48, r: 8, t: 30, b: 40 }, font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, dragmode: false, hovermode: "x unified",
  };
  Plotly.react(id, traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
}

// The index of the route's first point at or after a place
function pointAt(km) {
  const index = route.km.findIndex((each) => each >= km);
  return index < 0 ? route.km.length - 1 : index;
}

function drawCatches(outcome) {
  const dots = { name: "these settings", x: data.places, y: outcome.lasts, mode: "markers" };
  draw("gaps", 280, [{ ...dots, marker: { color: colours.grey, size: 5 } }], {
    xaxis: axis("place of the attack (km)", { range: [0, finish] }),
    yaxis: axis("caught after (km)", { rangemode: "tozero" }),
  });
}

function drawGaps(outcome) {
  const winners = (places, gaps) => places.filter((_, index) => gaps[index] !== null);
  const { attack_km: marks, time_gap_s: expected } = data.expected;
  const [km, gap] = outcome.best;
  const first = Math.min(km, ...winners(marks, expected), ...winners(data.places, outcome.gaps));
  draw("gaps", 280, [
    { name: "as given", type: "bar", x: marks, y: expected, marker: { color: "#bbb", line: { width: 0 } } },
    { name: "these settings", x: data.places, y: outcome.gaps, mode: "markers", marker: { color: colours.blue, size: 5 } },
    {
      name: "the attack", x: [km], y: [gap], mode: "markers",
      marker: { color: colours.vermilion, size: 11 }, yhoverformat: ".1f", cliponaxis: false,
    },
  ], {
    bargap: 0,
    xaxis: axis("place of the attack (km)", { range: [Math.max(0, first - 0.1 * (finish - first)), finish] }),
    yaxis: axis("wins by (s)", { rangemode: "tozero" }),
  });
}

function drawStage(outcome, wind) {
  const away = (values) => (outcome.best ? values.slice(pointAt(outcome.best[0])) : []);
  const attack = (x, y) => ({
    x: away(x), y: away(y), mode: "lines", line: { color: colours.vermilion, width: 3 }, hoverinfo: "skip",
  });
  const lowest = Math.min(...route.height), relief = Math.max(Math.max(...route.height) - lowest, 200);
  const windy = wind.arrows.km.length > 0, floor = lowest - 0.1 * relief;
  draw("profile", windy ? 320 : 220, [
    line("", [0, finish], [floor, floor], colours.light_grey, { hoverinfo: "skip" }),
    line("elevation (m)", route.km, route.height, colours.grey, { fill: "tonexty", fillcolor: colours.light_grey }),
    attack(route.km, route.height),
    ...(windy ? [line("headwind (km/h)", wind.km, wind.headwind, colours.sky, { yaxis: "y2", fill: "tozeroy" })] : []),
  ], {
    showlegend: false, margin: { l: 48, r: 8, t: 8, b: 40 },
    xaxis: axis("distance (km)", { range: [0, finish], anchor: windy ? "y2" : "y" }),
    yaxis: axis("elevation (m)", { range: [floor, floor + 1.2 * relief], domain: [windy ? 0.42 : 0, 1] }),
    yaxis2: axis("headwind (km/h)", { domain: [0, 0.36], visible: windy }),
  });
  if (!route.east) return;

  const ends = (values) => [values[0], values.at(-1)];
  // Each arrow points downwind, to its place on the route. It is labelled where the speed changes.
  const arrows = wind.arrows.km.map(pointAt).map((point, index) => {
    const { kmh, towards } = wind.arrows, angle = (towards[index] * Math.PI) / 180;
    return {
      x: route.east[point], y: route.north[point], ax: -34 * Math.sin(angle), ay: 34 * Math.cos(angle),
      text: kmh[index] === kmh[index - 1] ? "" : `${kmh[index]} km/h`, xanchor: "auto", yanchor: "auto",
      font: { color: colours.blue }, arrowcolor: colours.blue, arrowhead: 2, arrowwidth: 1.6, standoff: 4,
    };
  });
  draw("map", 360, [
    line("", route.east, route.north, colours.grey, { text: route.km, hovertemplate: "km %{text:.1f}<extra></extra>" }),
    attack(route.east, route.north),
    {
      x: ends(route.east), y: ends(route.north), mode: "markers+text", text: ["start", "finish"], hoverinfo: "skip",
      textposition: ["bottom center", "top center"], cliponaxis: false,
      marker: { color: "#000", size: 8, symbol: ["circle", "square"] },
    },
  ], {
    showlegend: false, hovermode: "closest", annotations: arrows, margin: { l: 48, r: 8, t: 8, b: 40 },
    xaxis: axis("km east of the start", { zeroline: false }),
    yaxis: axis("km north", { zeroline: false, scaleanchor: "x" }),
  });
}

function drawRide() {
  const { ride, cues } = data, km = ride.distance_km;
  const cuts = [...cues.map((cue) => cue.from_km), finish], watts = cues.map((cue) => cue.watts);
  draw("ride", 540, [
    line("power", km, ride.power_watts, colours.vermilion, { line: { color: colours.vermilion, shape: "vh" } }),
    line("cue sheet", cuts, [...watts, watts.at(-1)], "#000", {
      line: { color: "#000", width: 1.2, shape: "hv", dash: "dot" }, visible: cues.length > 0,
    }),
    line("fast reserve, W′", km, ride.fast_reserve, colours.green, { yaxis: "y2" }),
    line("slow reserve", km, ride.slow_reserve, colours.purple, { yaxis: "y2" }),
    line("speed", km, ride.speed_kmh, colours.grey, { yaxis: "y3", showlegend: false }),
    line("lead", km, ride.gap_s, colours.blue, { yaxis: "y4", showlegend: false }),
  ], {
    hoversubplots: "axis",
    xaxis: axis("distance (km)", { anchor: "y4", range: [km[0], km.at(-1)] }),
    yaxis: axis("power (W)", { domain: [0.72, 1], rangemode: "tozero" }),
    yaxis2: axis("reserve left", { domain: [0.46, 0.68], range: [0, 1.05], tickformat: ".0%" }),
    yaxis3: axis("km/h", { domain: [0.23, 0.42], rangemode: "tozero" }),
    yaxis4: axis("lead (s)", { domain: [0, 0.19], rangemode: "tozero" }),
  });
}

function followSliders() {
  let index = 0;
  const keywords = {};
  for (const { name, notches } of data.sliders) {
    const position = element(name).valueAsNumber, notch = notches[position];
    index = index * notches.length + position;
    element(`${name}-label`).textContent = notch.label;
    element(name).setAttribute("aria-valuetext", notch.label);
    Object.assign(keywords, notch.keywords);
  }
  const outcome = data.outcomes[index];
  element("verdict").textContent = outcome.verdict;
  element("keywords").textContent = Object.entries(keywords)
    .map(([name, value]) => `${name}=${Number(value.toPrecision(12))}`).join(", ");
  (outcome.best ? drawGaps : drawCatches)(outcome);
  drawStage(outcome, data.winds[element("wind").valueAsNumber]);
}

element("sliders").addEventListener("input", followSliders);
followSliders();
drawRide();
