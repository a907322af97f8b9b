// Draws each panel of schedule.html when it is opened, and keeps the panels of a table on one span of time.
"use strict";
const tables = JSON.parse(document.getElementById("series").textContent);
const dashes = ["solid", "dash", "dot", "dashdot"];
const narrow = innerWidth < 600;

function stacked(line, colour) {
  // What a unit gives lies above zero, and what it takes below.
  const parts = [1, -1].filter((sign) => line.y.some((y) => sign * y > 0));
  return parts.map((sign) => ({
    ...line, y: line.y.map((y) => (sign * y > 0 ? y : 0)), stackgroup: `side ${sign}`, fillcolor: colour,
    line: { ...line.line, width: 0 }, hoverinfo: sign === parts[0] ? undefined : "skip",
    customdata: line.y, hovertemplate: sign === parts[0] ? "%{customdata:,.4~r}" : undefined,
  }));
}

function traces(table, panel) {
  const groups = table.groups.length ? table.groups : [null];
  let spare = 0;
  const all = panel.traces.flatMap((trace) => groups.flatMap((rows, group) => {
    const pick = (values) => (rows ? rows.map((row) => values[row]) : values);
    const turn = trace.colour ? 0 : spare++;
    const colour = trace.colour || table.palette[turn % table.palette.length];
    const dash = dashes[(trace.dash || Math.floor(turn / table.palette.length)) % dashes.length];
    const name = rows ? `${trace.name}, ${table.groupNames[group]}` : trace.name;
    const line = {
      type: "scatter", mode: "lines", name, legendgroup: name, x: pick(table.x),
      y: pick(table.columns[trace.column]), yhoverformat: ",.4~r",
      line: { color: colour, dash, width: 1.4, shape: trace.held ? "hv" : "linear" },
    };
    return trace.stacked ? stacked(line, colour) : [line];
  }));
  return all.map((one, index) => ({ ...one, showlegend: all.findIndex((t) => t.name === one.name) === index }));
}

function timeAxis(table) {
  const axis = { title: { text: table.xLabel }, automargin: true, ...(table.span ? { range: [...table.span] } : {}) };
  if (!table.dated) return axis;
  const day = 864e5, year = table.year ? " %Y" : "";
  const buttons = [[1, "Day"], [7, "Week"], [31, "Month"]].map(([count, label]) => ({ count, label, step: "day" }));
  return {
    ...axis, type: "date", hoverformat: `%a %-d %b${year}, %H:%M`,
    rangeselector: { buttons: [...buttons, { step: "all", label: "All" }], x: 0, y: 1.02, yanchor: "bottom" },
    tickformatstops: [
      { dtickrange: [null, day - 1], value: "%H:%M\n%a %-d %b" },
      { dtickrange: [day, 27 * day], value: "%a %-d %b" },
      { dtickrange: [28 * day, null], value: `%b${year}` },
    ],
  };
}

function thin(table) {
  // Thousands of steps side by side would hide everything behind their lines.
  const number = (x) => (table.dated ? Date.parse(`${x.slice(0, 10)}T00:00Z`) : x);
  const width = (ends) => number(ends.at(-1)) - number(ends[0]);
  const steps = table.x.length * (table.span ? width(table.span) / width(table.x) : 1);
  for (const plot of table.plots) plot.classList.toggle("dense", table.dated && steps > 1500);
}

async function follow(table, source, change) {
  if (table.following || !Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
  table.span = source.layout.xaxis.autorange ? null : [...source.layout.xaxis.range];
  table.following = true;
  thin(table);
  try {
    for (const other of table.plots.filter((plot) => plot !== source)) {
      await Plotly.relayout(other, table.span ? { "xaxis.range": [...table.span] } : { "xaxis.autorange": true });
    }
  } finally {
    table.following = false;
  }
}

async function draw(place) {
  const table = tables[place.dataset.table];
  table.plots ??= [];
  if (table.plots.includes(place)) return;
  table.plots.push(place);
  thin(table);
  const layout = {
    margin: { l: 56, r: narrow ? 8 : 190, t: 30, b: 40, autoexpand: true }, hovermode: "x unified", showlegend: true,
    font: { family: "system-ui, sans-serif", color: "#22303c" }, xaxis: timeAxis(table),
    yaxis: { fixedrange: true, tickformat: ",~r" }, legend: narrow ? { orientation: "h", y: -0.25 } : {},
  };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]];
  const options = { responsive: true, displaylogo: false, modeBarButtons: buttons, doubleClick: "autosize" };
  await Plotly.newPlot(place, traces(table, table.panels[place.dataset.panel]), layout, options);
  place.on("plotly_relayout", (change) => follow(table, place, change));
}

for (const place of document.querySelectorAll(".plot")) {
  const fold = place.parentElement;
  fold.addEventListener("toggle", () => fold.open && draw(place));
  if (fold.open) draw(place);
}
