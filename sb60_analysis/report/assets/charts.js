// Histories over one shared time axis, with the targets marked along the top.

const MARGINS = { l: 54, r: 12, t: 24, b: 38 };
const LETTER_WIDTH = 7.5; // px, about
const AXIS = { gridcolor: RULE, zeroline: false, linecolor: RULE, automargin: false };

const axisTitle = (text) => ({ text, font: FONT, standoff: 4 });
const limitLine = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: BAD, width: 1, dash: "dash" } });
const setupLine = (x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1 } });
const flatLayout = (more) => ({
  margin: MARGINS, font: FONT, showlegend: false, hovermode: "closest", dragmode: HAS_MOUSE && "zoom",
  hoverlabel: { font: { ...FONT, color: INK }, bgcolor: "#fff" }, ...more,
});

// Ticks where targets were reached. Where they crowd, only those with room for a name are kept.
function targetTicks(width, [from, to]) {
  const tickvals = [], ticktext = [];
  let free = -Infinity;
  for (const { name, arrival } of DATA.marks) {
    if (arrival === null || arrival < from || arrival > to) continue;
    const label = shortened(name, 12), half = (label.length * LETTER_WIDTH) / 2 + 4;
    const at = ((arrival - from) / (to - from)) * (width - MARGINS.l - MARGINS.r);
    if (at - half < free) continue;
    free = at + half;
    tickvals.push(arrival);
    ticktext.push(plain(label));
  }
  return { tickvals, ticktext };
}

function seriesTrace(chart, series, index) {
  const color = series.muted ? GREY : colourOf(chart.lanes ? 0 : index);
  const width = series.muted || chart.lanes ? 1.1 : 1.6;
  return {
    x: series.x, y: series.y, mode: "lines", visible: !series.hidden, zorder: series.muted ? -1 : 0,
    line: { color, width, dash: series.dashed ? "5px,4px" : "solid" }, yaxis: chart.lanes ? laneAxis(index) : "y",
    meta: plain(series.name),
    hovertemplate: `%{meta}<br>%{y:.4~r} ${chart.unit} at %{x:.2f} s<extra></extra>`,
  };
}

const laneAxis = (index) => (index ? `y${index + 1}` : "y");

// A band from -100% to 100% for each series, one below the other, with its name above it.
function laneLayout(series) {
  const layout = { shapes: [], annotations: [] };
  series.forEach(({ name, note }, index) => {
    const top = 1 - index / series.length, yref = laneAxis(index);
    const domain = [Math.max(top - 1 / series.length, 0), top];
    layout[yref.replace("y", "yaxis")] = {
      domain, range: [-110, 200], fixedrange: true, showgrid: false, zerolinecolor: "#fff", tickvals: [-100, 100],
      tickfont: { size: 9.5 },
    };
    layout.shapes.push({ type: "rect", xref: "paper", x0: 0, x1: 1, yref, y0: -100, y1: 100, fillcolor: "#edf1f6", line: { width: 0 }, layer: "below" });
    layout.annotations.push({
      text: `<span style="color:${INK}">${name}</span>  ${note}`, showarrow: false, bgcolor: "#fff", borderpad: 0,
      xref: "paper", x: 0, xanchor: "left", yref, y: 104, yanchor: "bottom",
    });
  });
  return layout;
}

// Each entry switches its lines on and off. The grey ones share an entry.
function offerKey(parent, plot, series, colours) {
  const numbered = series.map((each, index) => ({ ...each, indices: [index] }));
  const muted = numbered.filter((each) => each.muted).flatMap((each) => each.indices);
  const entries = numbered.filter((each) => !each.muted);
  if (muted.length) entries.push({ name: `${muted.length} more`, note: `from ${series[muted[0]].note}`, indices: muted });
  for (const { name, note, hidden, indices } of entries) {
    const button = keyEntry(parent, "button", colours[indices[0]], name, note);
    button.setAttribute("aria-pressed", !hidden);
    button.addEventListener("click", () => {
      const visible = button.getAttribute("aria-pressed") === "false";
      button.setAttribute("aria-pressed", visible);
      Plotly.restyle(plot, { visible }, indices);
    });
  }
}

class Histories {
  constructor(replay) {
    this.replay = replay;
    this.plots = [];
    this.range = this.whole = [0, Math.max(DATA.duration, 1e-3)];
    addEventListener("resize", () => this.showRange(this.range));
  }

  async add(chart, index) {
    const plot = $(`chart-${index}`);
    const traces = chart.series.map((series, i) => seriesTrace(chart, series, i));
    const layout = flatLayout({
      xaxis: { ...AXIS, range: [...this.range], showgrid: false, ticks: "outside", tickcolor: GREY, title: axisTitle("time, s"), anchor: "free", position: 0 },
      xaxis2: {
        ...AXIS, overlaying: "x", matches: "x", side: "top", tickangle: 0, tickfont: { color: INK }, tickmode: "array",
        griddash: "dot", gridcolor: GREY, ...targetTicks(plot.clientWidth, this.range),
      },
      yaxis: { ...AXIS, range: chart.view && [...chart.view], rangemode: "tozero", title: axisTitle(chart.unit), exponentformat: "e" },
      shapes: (chart.limits ?? []).map(limitLine),
      ...(chart.lanes && laneLayout(chart.series)),
    });
    layout.shapes.push(...this.replay.replay.setups.slice(1).map(({ start }) => setupLine(start)));
    // Plotly draws an axis only if a trace uses it.
    const markers = [...new Set(traces.map(({ yaxis }) => yaxis))].map((yaxis) => ({ x: [], y: [], xaxis: "x2", yaxis }));
    await Plotly.newPlot(plot, [...traces, ...markers], layout, CONFIG);
    if (traces.length > 1 && !chart.lanes) offerKey($(`key-${index}`), plot, chart.series, traces.map((trace) => trace.line.color));
    plot.on("plotly_relayout", (change) => this.follow(change));
    if (HAS_MOUSE) plot.on("plotly_click", (event) => this.clicked(event.points[0], event.event.detail));
    plot.on("plotly_doubleclick", () => clearTimeout(this.pendingClick));
    this.plots.push(plot);
  }

  // Wait, since the click may be the first half of a double-click.
  clicked({ x, curveNumber }, clicks) {
    clearTimeout(this.pendingClick);
    if (clicks > 1) return;
    this.pendingClick = setTimeout(() => {
      $("modes").children[curveNumber]?.click();
      this.replay.show(x);
    }, 350);
  }

  follow(change) {
    if ("xaxis2.tickvals" in change) return; // our own change
    const axis = ["xaxis", "xaxis2"].find((name) => `${name}.range[0]` in change);
    if (axis) this.showRange([change[`${axis}.range[0]`], change[`${axis}.range[1]`]]);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis"))) this.showRange(this.whole);
  }

  showRange(range) {
    this.range = range;
    for (const plot of this.plots) {
      const { tickvals, ticktext } = targetTicks(plot.clientWidth, range);
      Plotly.relayout(plot, { "xaxis.range": [...range], "xaxis2.tickvals": tickvals, "xaxis2.ticktext": ticktext });
    }
  }
}

function drawLegMargins({ legs, modes }) {
  const traces = modes.map(({ name, margins }, index) => ({
    type: "bar", x: legs.map((_, leg) => leg), y: margins, marker: { color: colourOf(index) }, meta: plain(name),
    texttemplate: "%{y:.1f}", textposition: "outside", cliponaxis: false, hovertemplate: "%{meta}<br>%{y:.3f} mm<extra></extra>",
  }));
  const ticks = { tickvals: legs.map((_, leg) => leg), ticktext: legs.map((name) => `to ${plain(shortened(name, 12))}`) };
  const layout = flatLayout({
    xaxis: { ...AXIS, ...ticks, showgrid: false, automargin: true, tickfont: { color: INK } }, yaxis: { ...AXIS, title: axisTitle("mm") },
    shapes: [limitLine(0)], dragmode: false, bargap: 0.35, bargroupgap: 0.08,
  });
  offerKey($("legs-key"), $("legs"), modes, traces.map((trace) => trace.marker.color));
  return Plotly.newPlot($("legs"), traces, layout, CONFIG);
}
