// The face from the carrier: Y runs to the left and Z up.

const FACE_MARGINS = { l: 40, r: 8, t: 8, b: 38 };
const LARGEST_DOT = 22, DOT_A_LETTER = 6; // px; a smaller dot gets its label once zoomed in
const DRILLED_BEFORE = "drilled before";
const SHIFT_COLOUR = "#c2410c";

const onFace = (points) => ({ x: points.map((point) => point && point[1]), y: points.map((point) => point && point[2]) });
const faceLine = (points, line) => ({ ...onFace(points), mode: "lines", line, hoverinfo: "skip" });
const setupColour = (setup) => COLOURS.filter((_, i) => i !== 1)[(setup - 1) % (COLOURS.length - 1)]; // not the reddish one

function wrapped(text) {
  return text.match(/\S.{0,44}(?=\s|$)|\S+/g).map(plain).join("<br>");
}

function aboutHole(hole) {
  const lines = [`<b>Hole ${plain(hole.name)}</b>, ${hole.status}`];
  if (hole.order) lines.push(`${hole.boom ? `${plain(hole.boom)} boom, ` : ""}set-up ${hole.setup}, number ${hole.order}`);
  if (hole.travel_s !== null) lines.push(`${hole.travel_s.toFixed(1)} s of travel, ${hole.position_error_mm.toFixed(2)} mm off`);
  if (hole.planned) lines.push(`collar shifted by ${hole.shift_mm.toFixed(0)} mm`);
  if (hole.cause) lines.push(wrapped(hole.cause));
  return lines.join("<br>");
}

class Face {
  constructor({ outline, holes, booms }, replay) {
    Object.assign(this, { holes, booms, replay, plot: $("face"), label: "order" });
    this.outline = [...outline, outline[0]].map(([y, z]) => [0, y, z]);
    this.setups = [...new Set(holes.map((hole) => hole.setup).filter(Boolean))];
    this.gaps = this.nearestGaps();
    offerChoices($("face-labels"), ["Order", "Hole ids"], (index) => {
      this.label = ["order", "name"][index];
      Plotly.react(this.plot, this.traces(), this.plot.layout, CONFIG);
    });
    this.showKey();
  }

  async draw() {
    const { low, high } = boundsOf([...this.outline, ...this.holes.map((hole) => hole.end)], 0.1);
    this.span = Math.max(high[1] - low[1], high[2] - low[2]);
    const axis = { ...AXIS, showgrid: false, ticks: "outside", tickcolor: GREY, constrain: "domain" };
    const layout = flatLayout({
      margin: FACE_MARGINS,
      xaxis: { ...axis, range: [high[1], low[1]], title: axisTitle("y, m (left is positive)") },
      yaxis: { ...axis, range: [low[2], high[2]], scaleanchor: "x", title: axisTitle("z, m") },
    });
    await Plotly.newPlot(this.plot, this.traces(), layout, { ...CONFIG, doubleClick: "reset" });
    if (HAS_MOUSE) this.plot.on("plotly_click", ({ points }) => this.replay?.shower(points[0].customdata)?.());
    this.plot.on("plotly_relayout", () => {
      const [across, up] = ["xaxis", "yaxis"].map((name) => this.plot.layout[name].range);
      this.span = Math.max(Math.abs(across[1] - across[0]), up[1] - up[0]);
      Plotly.react(this.plot, this.traces(), this.plot.layout, CONFIG);
    });
  }

  // From each hole to its nearest neighbour, which limits the size of its dot.
  nearestGaps() {
    const gap = (a, b) => (a === b ? Infinity : (a.collar[1] - b.collar[1]) ** 2 + (a.collar[2] - b.collar[2]) ** 2);
    return this.holes.map((hole) => Math.sqrt(this.holes.reduce((least, other) => Math.min(least, gap(hole, other)), Infinity)));
  }

  // By boom in a rig, and else by set-up.
  colour(hole) {
    if (hole.status === DRILLED_BEFORE) return GREY;
    if (hole.cause || !hole.setup) return BAD;
    if (!this.booms.length) return setupColour(hole.setup);
    return hole.boom ? setupColour(this.booms.indexOf(hole.boom) + 1) : FAINT;
  }

  traces() {
    const routes = this.setups.flatMap((setup) => (this.booms.length ? this.booms : [null]).map((boom) => ({
      ...faceLine(
        this.holes.filter((hole) => hole.setup === setup && hole.order && hole.boom === boom).map((hole) => hole.collar),
        { color: this.colour({ setup, boom }), width: 1.2 },
      ),
      opacity: 0.45,
    })));
    return [
      { ...faceLine(this.outline, { color: "#8d8374", width: 2 }), fill: "toself", fillcolor: "#f4f1ec" },
      faceLine(this.holes.flatMap((hole) => [hole.collar, hole.end, null]), { color: "#8d8374", width: 2 }),
      ...routes,
      ...this.shifts(),
      this.dots(),
    ];
  }

  // From the planned collar to the drilled one.
  shifts() {
    const moved = this.holes.filter((hole) => hole.planned);
    return moved.length ? [
      { ...faceLine(moved.flatMap((hole) => [hole.planned, hole.collar, null]), { color: SHIFT_COLOUR, width: 2 }), name: "shifts" },
      { ...onFace(moved.map((hole) => hole.planned)), mode: "markers", marker: { color: SHIFT_COLOUR, size: 6 }, hoverinfo: "skip" },
      { // A short shift is hidden by its dot.
        ...onFace(moved.map((hole) => hole.collar)), mode: "markers+text", marker: { size: LARGEST_DOT - 6, opacity: 0 }, hoverinfo: "skip",
        text: moved.map((hole) => hole.shift_mm.toFixed(0)), textposition: "bottom center", textfont: { size: 10, color: SHIFT_COLOUR },
      },
    ] : [];
  }

  dots() {
    const pixels = (Math.min(this.plot.clientWidth, this.plot.clientHeight) - 48) / this.span;
    const size = this.gaps.map((gap) => Math.min(Math.max(gap * pixels, 5), LARGEST_DOT));
    const colour = this.holes.map((hole) => this.colour(hole));
    const filled = this.holes.map((hole) => ["reached", DRILLED_BEFORE].includes(hole.status));
    const rim = { color: this.holes.map((hole, i) => (hole.planned ? SHIFT_COLOUR : colour[i])), width: 1.5 };
    const label = (hole) => plain(shortened(`${hole[this.label] ?? (hole.status === DRILLED_BEFORE ? "" : "✕")}`, 8));
    const fits = this.holes.map((hole) => `${hole[this.label] ?? ""}`.length <= 3);
    const roomFor = (hole) => DOT_A_LETTER * Math.max(Math.min(`${hole[this.label] ?? ""}`.length, 3), 2);
    return {
      ...onFace(this.holes.map((hole) => hole.collar)), mode: "markers+text",
      marker: { size, opacity: 1, color: colour.map((each, i) => (filled[i] ? each : "#fff")), line: rim },
      text: this.holes.map((hole, i) => (size[i] >= roomFor(hole) ? label(hole) : "")),
      textposition: fits.map((inside) => (inside ? "middle center" : "top center")),
      textfont: { size: size.map((each) => Math.max(0.52 * each, 8)), color: colour.map((each, i) => (filled[i] && fits[i] ? "#fff" : each)) },
      customdata: this.holes.map((hole) => hole.name), hovertext: this.holes.map(aboutHole), hoverinfo: "text",
    };
  }

  showKey() {
    const add = (colour, name, belongs) => {
      const count = this.holes.filter(belongs).length;
      return count ? keyEntry($("face-key"), "span", colour, name, `${count} hole${count > 1 ? "s" : ""}`) : null;
    };
    const ring = (entry, colour) => { if (entry) entry.firstChild.style.border = `2px solid ${colour}`; };
    for (const boom of this.booms) add(this.colour({ setup: 1, boom }), `${boom} boom`, (hole) => hole.boom === boom && hole.status === "reached");
    for (const setup of this.booms.length ? [] : this.setups) add(setupColour(setup), `Set-up ${setup}`, (hole) => hole.setup === setup);
    add(GREY, "Drilled before", (hole) => hole.status === DRILLED_BEFORE);
    add(SHIFT_COLOUR, "Shifted, in mm", (hole) => hole.planned);
    ring(add("#fff", "Not reached", (hole) => hole.setup && hole.status !== "reached" && !hole.cause), FAINT);
    ring(add("#fff", "Failed or left", (hole) => hole.cause && hole.status !== "skipped"), BAD);
    ring(add("#fff", "Out of reach", (hole) => hole.status === "skipped"), BAD);
  }
}
