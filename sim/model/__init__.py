"""The frozen facts of a study: the route, the demand, the plan, its rules and a day's draws."""
