// Play, scrub and read out a run. An ablation has one replay for each mode.

const SPEEDS = [0.25, 1, 2, 5, 10, 20, 50];
const WATCH_TIME = 40; // s that a whole run should take at the first speed

class Replay {
  constructor(replays) {
    this.time = 0;
    this.playing = this.drawing = false;
    this.choose(replays[0]);
    if (replays.length > 1) offerChoices($("modes"), replays.map((replay) => replay.mode), (i) => this.choose(replays[i]));
    this.offerControls();
    this.showScale();
  }

  choose(replay) {
    this.replay = replay;
    $("scrubber").max = replay.duration;
    if (HAS_WEBGL) {
      const camera = this.stage?.currentCamera();
      this.stage = new Stage($("stage"), replay);
      if (camera) this.stage.camera = camera;
    } else {
      $("stage").className = "absent";
      $("stage").textContent = "The 3D replay needs WebGL, which this browser has switched off.";
    }
    this.seek(this.time);
  }

  offerControls() {
    const first = SPEEDS.find((speed) => speed >= 1 && this.replay.duration / speed <= WATCH_TIME) ?? SPEEDS.at(-1);
    for (const speed of SPEEDS) $("speed").add(new Option(`${speed}×`, speed, false, speed === first));
    $("play").addEventListener("click", () => this.play(!this.playing));
    $("scrubber").addEventListener("input", () => this.seek($("scrubber").valueAsNumber));
    $("to-closest").addEventListener("click", () => this.show(this.replay.closest));
    const move = (change) => { if (this.stage) change(this.stage); this.seek(this.time); };
    const views = Object.keys(VIEWS);
    offerChoices($("views"), views, (i) => move((stage) => stage.look(views[i])));
    for (const [label, name, factor] of [["−", "Zoom out", 1 / 1.3], ["+", "Zoom in", 1.3]]) {
      const button = element("button", $("views"), label);
      button.setAttribute("aria-label", name);
      button.addEventListener("click", () => move((stage) => stage.zoom(factor)));
    }
  }

  showScale() {
    // The crossed colour gets a tenth of the bar, or it could not be seen.
    const stops = MARGIN_COLOURS.map(([share, colour]) => `${colour} ${10 + 90 * share}%`);
    $("scale-bar").style.background = `linear-gradient(to right, ${stops})`;
    for (const label of ["< 0", "margin", `${Math.round(1e3 * MOST_SHOWN)} mm`]) element("span", $("scale-labels"), label);
  }

  play(playing) {
    this.playing = playing;
    $("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.nextStep);
    if (!playing) return;
    if (this.time >= this.replay.duration) this.time = 0;
    let before = performance.now();
    const step = () => {
      const now = performance.now();
      this.seek(this.time + (Math.min(now - before, 500) / 1e3) * $("speed").value);
      before = now;
      if (this.time >= this.replay.duration) this.play(false);
      else this.nextStep = requestAnimationFrame(step);
    };
    this.nextStep = requestAnimationFrame(step);
  }

  // Stop at `time`, and bring the replay into view.
  show(time) {
    this.play(false);
    this.seek(time);
    $("replay").scrollIntoView({ behavior: "smooth", block: "nearest" });
  }

  // What shows the target `name` in the replay; undefined if the boom never set out for it.
  shower(name) {
    const leg = this.replay.legs.find((leg) => leg.name === name);
    return leg && (() => this.show(leg.arrival ?? this.replay.duration));
  }

  seek(time) {
    this.time = Math.min(Math.max(time, 0), this.replay.duration);
    $("scrubber").value = this.time;
    $("clock").textContent = `${this.time.toFixed(1)} / ${this.replay.duration.toFixed(1)} s`;
    this.readOut(this.moment());
    this.draw();
  }

  // Requests that come faster than frames are drawn merge into one.
  draw() {
    if (this.drawing || !this.stage) return;
    this.drawing = true;
    requestAnimationFrame(() => {
      this.drawing = false;
      this.stage.draw(this.moment());
      // Rock is cut open towards the eye, so a turned view needs drawing again.
      if (this.stage.rock) this.watching ??= this.stage.plot.on("plotly_relayout", () => this.draw());
    });
  }

  // The boom now. Its pose is interpolated; margins are those of the nearest recorded frame.
  moment() {
    const { setups, radii } = this.replay, count = radii.length;
    const setup = setups[lastAtOrBefore(setups.map((each) => each.start), this.time)];
    const { times } = setup, own = this.time - setup.start;
    const before = lastAtOrBefore(times, own), after = Math.min(before + 1, times.length - 1);
    const share = after > before ? Math.min(Math.max((own - times[before]) / (times[after] - times[before]), 0), 1) : 0;
    const [from, to] = [before, after].map((i) => setup.ends.subarray(6 * count * i, 6 * count * (i + 1)));
    const frame = share > 0.5 ? after : before;
    return {
      time: this.time, setup, frame,
      ends: pointsOf(from.map((value, i) => value + share * (to[i] - value))),
      margins: [...setup.capsuleMargins.subarray(count * frame, count * (frame + 1))],
    };
  }

  readOut({ time, setup, frame }) {
    const { legs, names, tunnel } = this.replay;
    const begun = legs.filter((each) => each.start <= time && (!each.boom || each.start >= setup.start));
    const latest = [...new Map(begun.map((leg) => [leg.boom, leg])).values()];
    const where = (leg) => `${leg.arrival !== null && time >= leg.arrival ? "At" : "To"} ${tunnel ? "hole " : ""}${shortened(leg.name, 40)}`;
    const words = latest.flatMap((leg) => (leg.boom ? `${leg.boom}: ${where(leg)}` : [where(leg), tunnel && `no. ${leg.order} in order`]));
    $("now-target").textContent = [...words, tunnel && `set-up ${setup.number}`].filter(Boolean).join(" · ");
    setup.nearest.forEach(({ rows, margins }, i) => {
      const line = $(["now-margin", "now-wall"][i]);
      line.textContent = `${(1e3 * margins[frame]).toFixed(1)} mm · ${names[rows[frame]]}`;
      line.className = margins[frame] < 0 ? "alarm" : "";
    });
  }
}
