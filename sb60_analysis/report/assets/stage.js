// The 3D scene of one replay.

const VIEWS = {
  Overview: { direction: DATA.face ? [-0.55, -1, 0.3] : [-0.15, -1, 0.38], up: [0, 0, 1] },
  Side: { direction: [0, -1, 0.03], up: [0, 0, 1] },
  Top: { direction: [0, -0.02, 1], up: [0, 0, 1] },
  Rear: { direction: [-1, -0.15, 0.42], up: [0, 0, 1] },
};
const STATE_COLOURS = { waiting: "#aab4c2", current: "#58b6ff", reached: "#4fd08a", skipped: "#ff5a68" };
const CARRIER_SHOWN = 1.2; // m behind the boom
const METRES_A_UNIT = 10; // of Plotly's camera
const [LEAST_SHOWN, MOST_SHOWN] = [DATA.marginScale[0][0], DATA.marginScale.at(-1)[0]];
const MARGIN_COLOURS = DATA.marginScale.map(([margin, ...rgb]) => [
  (margin - LEAST_SHOWN) / (MOST_SHOWN - LEAST_SHOWN),
  `rgb(${rgb.map((value) => Math.round(255 * value))})`,
]);
const LIGHT = {
  lighting: { ambient: 0.62, diffuse: 0.6, specular: 0.12, roughness: 0.6, fresnel: 0.1, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
  lightposition: { x: -2e4, y: 6e4, z: 1e5 },
};

const lineTrace = (points, color, width) => ({ type: "scatter3d", mode: "lines", ...points, line: { color, width } });
const dotTrace = (points, marker) => ({ type: "scatter3d", mode: "markers", ...columns(points), marker });

// `flat` holds three corners for each triangle.
function solidTrace(flat, style) {
  const corners = pointsOf(flat);
  const triangles = Array.from({ length: corners.length / 3 }, (_, i) => [3 * i, 3 * i + 1, 3 * i + 2]);
  return { type: "mesh3d", ...columns(corners), ...faceColumns(triangles), ...LIGHT, flatshading: true, ...style };
}

const HAS_WEBGL = Boolean(document.createElement("canvas").getContext("webgl"));

class Stage {
  constructor(plot, replay) {
    this.plot = plot;
    this.replay = replay;
    this.goals = DATA.face?.holes ?? replay.targets;
    this.legs = new Map(replay.legs.map((leg) => [leg.name, leg]));
    const swept = replay.setups.flatMap((setup) => pointsOf(setup.ends, 7));
    const carriers = replay.setups.flatMap((setup) => pointsOf(setup.carrier));
    const stubs = this.goals.flatMap((goal) => this.stub(goal));
    const work = [...swept, ...stubs, ...pointsOf(replay.tunnel?.face ?? [])];
    // Views frame the work and the front of the carrier, whose whole length would leave the boom small.
    const rear = boundsOf(work, CARRIER_SHOWN).low[0];
    this.subject = [...work, ...carriers.filter(([x]) => x > rear)];
    this.rock = replay.tunnel?.rock && new Rock(replay.tunnel.rock);
    this.bounds = boundsOf([...work, ...carriers, ...(this.rock?.vertices ?? []), ...pointsOf(replay.obstacles), ...pointsOf(replay.tunnel?.lines ?? [])], 1);
    this.scenery = replay.tunnel ? this.tunnel(replay.tunnel) : this.tour();
    this.faces = capsuleFaces(replay.radii.length);
    this.look("Overview");
  }

  // The first metre of a hole, or a target's direction.
  stub({ collar, end }) {
    const way = minus(end, collar), share = Math.min(1, 1 / Math.hypot(...way));
    return [collar, collar.map((value, i) => value + share * way[i])];
  }

  tunnel({ lines, face }) {
    const corners = pointsOf(face);
    const fan = corners.map((_, i) => [corners.length, i, (i + 1) % corners.length]); // from the middle, for dents
    const flat = { type: "mesh3d", ...columns([...corners, boundsOf(corners, 0).middle]), ...faceColumns(fan) };
    return [
      lineTrace(segments(pointsOf(lines)), "#48494b", 1.5),
      ...(this.rock ? [] : [{ ...flat, color: "#8d8374", opacity: 0.3, lighting: { ambient: 1, diffuse: 0 } }]),
    ];
  }

  tour() {
    const { targets, waypoints, detours, obstacles } = this.replay;
    return [
      lineTrace(segments(floorGrid(this.bounds)), "#2f3947", 1.5),
      solidTrace(obstacles, { color: "#b89973", opacity: 0.7 }),
      dotTrace(pointsOf(waypoints), { color: "#aab4c2", size: 2 }),
      dotTrace(pointsOf(detours), { color: "#e07be0", size: 4, symbol: "diamond" }),
      {
        type: "scatter3d", mode: "text", ...columns(targets.map((target) => target.end)),
        text: targets.map((target) => plain(shortened(target.name, 16))),
        textfont: { ...FONT, color: "#e8ecf2", size: 13 },
      },
    ];
  }

  look(name) {
    const { direction, up } = VIEWS[name];
    const { centre, back, distance } = framing(this.subject, direction, up, this.plot.clientWidth / this.plot.clientHeight);
    const scaled = (point) => {
      const [x, y, z] = minus(point, this.bounds.middle).map((value) => value / METRES_A_UNIT);
      return { x, y, z };
    };
    const eye = centre.map((value, i) => value + distance * back[i]);
    this.camera = { center: scaled(centre), eye: scaled(eye), up: { x: up[0], y: up[1], z: up[2] } };
  }

  zoom(factor) {
    const { center, eye, up } = this.currentCamera();
    const nearer = Object.fromEntries([..."xyz"].map((axis) => [axis, center[axis] + (eye[axis] - center[axis]) / factor]));
    this.camera = { center, eye: nearer, up };
  }

  // Plotly reports a camera only once a drag ends, so a playing replay would keep undoing the drag.
  currentCamera() {
    return this.camera ?? this.plot._fullLayout.scene._scene?.getCamera() ?? this.plot.layout.scene.camera;
  }

  // In metres.
  eye() {
    const { eye } = this.currentCamera();
    return [..."xyz"].map((axis, i) => eye[axis] * METRES_A_UNIT + this.bounds.middle[i]);
  }

  goalState(goal, time) {
    const leg = this.legs.get(goal.name);
    if (goal.cause) return "skipped";
    if (!leg || time < leg.start) return "waiting";
    return leg.arrival !== null && time >= leg.arrival ? "reached" : "current";
  }

  // `moment` is what Replay.moment returns.
  draw({ time, setup, frame, ends, margins }) {
    const colours = this.goals.map((goal) => STATE_COLOURS[this.goalState(goal, time)]);
    const shade = (margin) => Array(2 * CAP_RINGS * AROUND).fill(Math.min(Math.max(margin, LEAST_SHOWN), MOST_SHOWN));
    const traces = [
      {
        type: "mesh3d", name: "boom", ...capsuleVertices(ends, this.replay.radii), ...this.faces, ...LIGHT,
        intensity: margins.flatMap(shade), colorscale: MARGIN_COLOURS, cmin: LEAST_SHOWN, cmax: MOST_SHOWN, showscale: false,
      },
      solidTrace(setup.carrier, { color: "#4b5565" }),
      ...setup.paths.flatMap(({ planned, plannedTimes, tips }) => [
        lineTrace(columns(pointsOf(planned.subarray(3 * lastAtOrBefore(plannedTimes, time - setup.start)))), "#5586b8", 2),
        lineTrace(columns(pointsOf(tips.subarray(0, 3 * frame + 3))), "#ffffff", 2.5),
      ]),
      lineTrace(segments(this.goals.flatMap((goal) => this.stub(goal))), colours.flatMap((colour) => [colour, colour, colour]), 3),
      dotTrace(this.goals.map((goal) => goal.collar), { color: colours, size: 3, opacity: 1, line: { width: 0 } }),
      ...this.scenery,
      ...(this.rock?.traces(this.eye()) ?? []),
    ];
    const layout = this.layout(this.currentCamera());
    this.camera = null;
    return Plotly.react(this.plot, traces.filter((trace) => trace.x.length), layout, CONFIG);
  }

  layout(camera) {
    const { low, high } = this.bounds;
    const scene = { camera, aspectmode: "manual", aspectratio: {}, dragmode: "turntable", hovermode: false };
    [..."xyz"].forEach((axis, i) => {
      scene[`${axis}axis`] = { visible: false, range: [low[i], high[i]] };
      scene.aspectratio[axis] = (high[i] - low[i]) / METRES_A_UNIT;
    });
    return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, paper_bgcolor: "rgba(0,0,0,0)", showlegend: false };
  }
}
