"""The events of a day, and the calls, journeys and metrics that follow from them."""
