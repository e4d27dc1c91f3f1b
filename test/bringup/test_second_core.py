from sb60_bringup import second_core


def test_many_jobs_start_one_helper(monkeypatch):
    asked = []
    monkeypatch.setattr(second_core, "on_first_compile", asked.append)
    monkeypatch.setattr(second_core.os, "sched_getaffinity", lambda _: {0, 1})
    second_core.compile_ahead.cache_clear()
    for _ in range(3):
        second_core.compile_ahead()
    assert len(asked) == 1
