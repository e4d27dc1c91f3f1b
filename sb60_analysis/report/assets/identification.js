// Each joint's position, rate and misfit, on one time axis.

DATA.joints.forEach((joint, index) => {
  const curve = (name, y, yaxis, color, width) => (
    { name, x: joint.times, y, yaxis, mode: "lines", line: { color, width }, hovertemplate: "%{y:.3f}" }
  );
  const axis = (text, domain) => (
    { title: { text }, domain, gridcolor: RULE, zerolinecolor: GREY, automargin: true }
  );
  const traces = [
    curve("measured", joint.measured, "y", COLOURS[5], 4),
    curve("fitted", joint.fitted, "y", INK, 1),
    curve("measured", joint.measuredRate, "y2", COLOURS[5], 4),
    curve("fitted", joint.fittedRate, "y2", INK, 1),
    curve("misfit", joint.misfit, "y3", COLOURS[1], 1),
  ];
  Plotly.newPlot($(`chart-${index}`), traces, {
    font: FONT,
    showlegend: false,
    hovermode: "x",
    margin: { l: 60, r: 10, t: 10, b: 40 },
    xaxis: { title: { text: "s" }, anchor: "y3", gridcolor: RULE, zeroline: false },
    yaxis: axis(`position, ${joint.unit}`, [0.64, 1]),
    yaxis2: axis(`rate, ${joint.unit}/s`, [0.25, 0.6]),
    yaxis3: axis(`misfit, ${joint.unit}`, [0, 0.21]),
  }, CONFIG);
  for (const { name, line } of traces.slice(2)) keyEntry($(`key-${index}`), "span", line.color, name);
});
