// A bar for each boom: when it moved, drilled and waited. Drilling has the boom's colour.

const ACTIVITY_COLOURS = { moving: INK, waiting: "#f0c24b", failed: BAD, stopped: GREY };

async function drawActivity({ booms, spans, setups }, replay) {
  const colour = (span) => ACTIVITY_COLOURS[span.kind] ?? setupColour(span.boom + 1);
  const minutes = (span) => (span.end - span.start) / 60;
  const label = (span) => ({ drilling: span.about.replace("drilling hole ", ""), waiting: span.about.replace(/^waiting ?|the | boom$/g, "") })[span.kind] ?? "";
  const bars = {
    type: "bar", orientation: "h", width: 0.7, y: spans.map((span) => span.boom),
    base: spans.map((span) => span.start / 60), x: spans.map(minutes), marker: { color: spans.map(colour), line: { width: 0 } },
    text: spans.map((span) => plain(label(span))), textposition: "inside", insidetextanchor: "middle", textangle: 0,
    hovertext: spans.map((span) => `${wrapped(span.about)}<br>${(span.end - span.start).toFixed(1)} s`), hoverinfo: "text",
  };
  const plot = $("activity");
  plot.style.height = `${60 + 52 * booms.length}px`;
  await Plotly.newPlot(plot, [bars], flatLayout({
    margin: { ...MARGINS, t: 6 }, barmode: "overlay", uniformtext: { mode: "hide", minsize: 10 },
    shapes: setups.map((start) => setupLine(start / 60)),
    xaxis: { ...AXIS, range: [0, DATA.duration / 60], title: axisTitle("minutes") },
    yaxis: { tickvals: booms.map((_, i) => i), ticktext: booms.map(plain), range: [booms.length - 0.5, -0.5], fixedrange: true, showgrid: false, zeroline: false },
  }), { ...CONFIG, doubleClick: "reset" });
  if (HAS_MOUSE) plot.on("plotly_click", ({ points }) => replay.seek(spans[points[0].pointIndex].start));
  const add = (name, own) => {
    const total = own.reduce((sum, span) => sum + minutes(span), 0);
    if (own.length) keyEntry($("activity-key"), "span", colour(own[0]), name, `${total.toFixed(1)} min`);
  };
  booms.forEach((name, boom) => add(`${name} drilling`, spans.filter((span) => span.kind === "drilling" && span.boom === boom)));
  for (const kind of Object.keys(ACTIVITY_COLOURS)) add(kind, spans.filter((span) => span.kind === kind));
}
