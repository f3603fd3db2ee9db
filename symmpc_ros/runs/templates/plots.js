// Draws each run's panels and plans with Plotly. Names from a bag are only ever set as text.
"use strict";

const PLAN = "#d62728";
const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#17becf"];
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendDataToCloud"] };
const runs = JSON.parse(document.getElementById("runs").textContent);
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function element(tag, parent, text = "", className = "") {
  const made = Object.assign(document.createElement(tag), { textContent: text, className });
  return parent.appendChild(made);
}

// The plots of one run, or of two that are compared, share their span of time and their tick.
class Clock {
  constructor() { this.plots = []; this.viewers = []; this.isBusy = false; }

  add(plot, seconds) {
    this.plots.push({ plot, seconds });
    const cursor = document.createElement("div");
    cursor.className = "cursor";
    plot.cursor = plot.parentNode.appendChild(cursor);
    plot.on("plotly_relayout", () => this.follow(plot, seconds));
    plot.on("plotly_afterplot", () => this.mark(plot, seconds));
    plot.on("plotly_click", ({ points }) => this.choose(points[0].x * seconds));
  }

  async follow(source, unit) {
    if (this.isBusy) return;
    this.isBusy = true;
    const span = source.layout.xaxis.range.map((end) => end * unit);
    const others = this.plots.filter(({ plot }) => plot !== source && plot.isConnected);
    await Promise.all(others.map(({ plot, seconds }) =>
      Plotly.relayout(plot, { "xaxis.range": span.map((end) => end / seconds) })));
    this.isBusy = false;
  }

  choose(time) {
    this.time = time;
    for (const viewer of this.viewers) viewer.show(time);
    for (const { plot, seconds } of this.plots) this.mark(plot, seconds);
  }

  mark(plot, seconds) {
    const area = plot.querySelector(".nsewdrag")?.getBoundingClientRect();
    if (!area) return;
    const [start, end] = plot.layout.xaxis.range, box = plot.parentNode.getBoundingClientRect();
    const share = (this.time / seconds - start) / (end - start);
    plot.cursor.hidden = !(share >= 0 && share <= 1);
    Object.assign(plot.cursor.style, { left: `${area.left - box.left + share * area.width}px`,
      top: `${area.top - box.top}px`, height: `${area.height}px` });
  }
}

async function drawPanel(parent, panel, clock) {
  const figure = element("figure", parent, "", panel.isMap || panel.image ? "tall" : "");
  element("figcaption", figure, panel.title);
  if (panel.image) {
    const image = element("img", figure);
    Object.assign(image, { src: `data:image/png;base64,${panel.image}`, alt: panel.title });
    return null;
  }
  const plot = element("div", figure, "", "plot");
  const layout = { margin: { l: 50, r: 15, t: 25, b: 40 }, hovermode: "closest", font: { size: 11 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" }, ...panel.layout };
  for (const name of ["xaxis", "yaxis", "yaxis2"].filter((name) => layout[name])) {
    layout[name] = { automargin: true, zeroline: false, exponentformat: "e", ...layout[name] };
  }
  await Plotly.newPlot(plot, panel.data, layout, CONFIG);
  if (panel.seconds) clock.add(plot, panel.seconds);
  return plot;
}

// What happened is the first step of each plan. The chosen plan is drawn over that.
class PlanViewer {
  constructor(parent, members, clock) {
    Object.assign(this, { members, clock });
    const controls = element("div", parent, "", "controls");
    this.member = element("select", controls);
    for (const name of Object.keys(members)) element("option", this.member, name);
    this.member.hidden = Object.keys(members).length < 2;
    this.member.ariaLabel = "Controller";
    this.slider = Object.assign(element("input", controls), { type: "range", ariaLabel: "Tick" });
    this.words = element("p", parent, "", "tick");
    this.grid = element("div", parent, "", "panels");
    this.member.onchange = () => this.build();
    this.slider.oninput = () => clock.choose(this.plans[this.slider.valueAsNumber].time);
    clock.viewers.push(this);
  }

  async build() {
    this.plans = this.members[this.member.value];
    this.slider.max = this.plans.length - 1;
    this.grid.replaceChildren();
    this.views = [];
    const sample = this.plans[this.plans.length >> 1].courses;
    const past = (name, entry) => this.plans.map((plan) => plan.courses[name]?.[entry]?.[0] ?? null);
    const times = this.plans.map((plan) => plan.time + plan.ahead[0]);
    if (sample.x?.length === 1 && sample.y?.length === 1) {
      const layout = { xaxis: { title: { text: "x" } }, yaxis: { title: { text: "y" }, scaleanchor: "x" } };
      await this.view({ title: "From above", layout }, [{ x: past("x", 0), y: past("y", 0), name: "as it went" }],
        (plan) => ({ x: plan.courses.x, y: plan.courses.y }));
    }
    for (const [name, entries] of Object.entries(sample)) {
      const label = (entry) => (entries.length > 1 ? `${plain(name)}[${entry}]` : "as it went");
      const lines = entries.map((_, entry) => ({ x: times, y: past(name, entry), name: label(entry) }));
      const layout = { xaxis: { title: { text: "time, s" } }, yaxis: {} };
      await this.view({ title: name, layout, seconds: 1 }, lines, (plan) => ({
        x: entries.map(() => plan.ahead.map((ahead) => plan.time + ahead)),
        y: entries.map((_, entry) => plan.courses[name]?.[entry] ?? []),
      }));
    }
    await this.drawActive();
    this.clock.choose(this.clock.time ?? this.plans[this.plans.length >> 2].time);
  }

  async view(panel, lines, planned) {
    const colour = (entry) => COLOURS[entry % COLOURS.length];
    const data = [
      ...lines.map((line, entry) => ({ ...line, mode: "lines", line: { color: colour(entry), width: 1.3 } })),
      ...lines.map((_, entry) => ({ x: [], y: [], name: "predicted", showlegend: !entry, mode: "lines+markers",
        marker: { size: 4 }, line: { color: lines.length > 1 ? colour(entry) : PLAN, dash: "dot" } })),
    ];
    const plot = await drawPanel(this.grid, { ...panel, data }, this.clock);
    this.views.push({ plot, planned, places: lines.map((_, entry) => lines.length + entry) });
  }

  async drawActive() {
    const points = this.plans.flatMap((plan) => plan.active.map((name) => [plan.time, plain(name)]));
    if (!points.length) return;
    const data = [{ x: points.map(([time]) => time), y: points.map(([, name]) => name), name: "",
      mode: "markers", marker: { symbol: "square", size: 5, color: COLOURS[0] } }];
    const layout = { xaxis: { title: { text: "time, s" } }, yaxis: { type: "category" } };
    await drawPanel(this.grid, { title: "Active constraints in each plan", data, layout, seconds: 1 }, this.clock);
  }

  show(time) {
    if (!this.plans) return;
    const away = this.plans.map((plan) => Math.abs(plan.time - time));
    const place = away.reduce((best, own, index) => (own < away[best] ? index : best), 0);
    const plan = this.plans[place];
    this.slider.value = place;
    const active = plan.active.length ? `Active constraints: ${plan.active.join(", ")}.`
      : "No constraint is reported as active.";
    const note = plan.note ? ` Status: ${plan.note}.` : "";
    this.words.textContent = `Tick ${plan.tick}, at ${plan.time} s. ${active}${note}`;
    for (const { plot, planned, places } of this.views) Plotly.restyle(plot, planned(plan), places);
  }
}

// With two runs, each row has the same panel of both.
async function drawRows(holder, lists, clock) {
  const rows = Array.from({ length: Math.max(...lists.map((list) => list.length)) });
  for (const row of rows.keys()) {
    for (const list of lists) {
      if (list[row]) await drawPanel(holder, list[row], clock);
      else element("div", holder);
    }
  }
}

async function drawPage() {
  const clocks = {};
  for (const holder of document.querySelectorAll("[data-runs]")) {
    const shown = holder.dataset.runs.split(" ").map((number) => runs[number]);
    const clock = (clocks[holder.dataset.runs] ??= new Clock());
    if (holder.dataset.part !== "plans") {
      await drawRows(holder, shown.map((run) => run[holder.dataset.part]), clock);
      continue;
    }
    for (const run of shown) {
      const column = element("div", holder);
      if (Object.keys(run.plans).length) await new PlanViewer(column, run.plans, clock).build();
      else element("p", column, "This run recorded no predictions.");
    }
  }
  document.body.dataset.drawn = "true";
}

drawPage();
