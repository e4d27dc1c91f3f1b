"""Bags, the recorder, metrics, markers, the report and identification."""

from sb60_core.moved import moved_modules

moved_modules(
    __name__,
    ablation="report.ablation",
    digest="metrics.digest",
    joining="recorder.joining",
    markers_node="markers.node",
    palette="markers.palette",
    playback="bags.playback",
    pose_errors="metrics.pose_errors",
    recorder_node="recorder.node",
    recording="recorder.recording",
    run_folder="report.run_folder",
    summary="metrics.summary",
    targets="metrics.targets",
    thinning="metrics.thinning",
    transforms="recorder.transforms",
    wording="report.wording",
)
