"""The one way to plan, replay, spread work over workers, save it and resume it."""
