"""The optimal planner: quick moves in joint space, proved clear over their whole length."""

from sb60_planner.optimal.tour import plan_hops

__all__ = ["plan_hops"]
