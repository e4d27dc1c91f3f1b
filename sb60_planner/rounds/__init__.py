"""Rounds: from a drill plan to set-ups, an order, and the moves from hole to hole."""

from sb60_planner.rounds.planner import check_round, plan_round

__all__ = ["check_round", "plan_round"]
