function linkTargets(replay) {
  for (const cell of document.querySelectorAll("[data-target]")) {
    const show = replay.shower(cell.textContent);
    if (!show) continue;
    Object.assign(cell, { role: "button", tabIndex: 0, title: "Show in the replay" });
    cell.addEventListener("click", show);
    cell.addEventListener("keydown", (event) => event.key === "Enter" && show());
  }
}

// For a round, the highest hole of the first set-up; for a tour, the closest moment.
function poseForPicture(replay) {
  const { legs, closest } = replay.replay;
  const drilled = DATA.face?.holes.filter((hole) => hole.setup === 1 && hole.status === "reached") ?? [];
  const [highest] = drilled.sort((a, b) => b.collar[2] - a.collar[2]);
  replay.seek(legs.find((leg) => leg.name === highest?.name)?.arrival ?? closest);
}

// Give the browser a turn, so that the top of the page answers while the rest is drawn.
const breath = () => new Promise((resolve) => setTimeout(resolve));

document.body.classList.toggle("picture", IS_PICTURE);
const replay = DATA.replays.length ? new Replay(DATA.replays) : null;
if (replay) (IS_PICTURE ? poseForPicture : linkTargets)(replay);
if (DATA.face) await new Face(DATA.face, replay).draw();
if (replay && !IS_PICTURE) {
  if (DATA.activity) await drawActivity(DATA.activity, replay);
  const histories = new Histories(replay);
  for (const [index, chart] of DATA.charts.entries()) {
    await breath();
    if (chart.series.length) await histories.add(chart, index);
  }
  if (DATA.legMargins) await drawLegMargins(DATA.legMargins);
}
document.body.dataset.ready = "true";
