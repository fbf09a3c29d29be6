"""Prices a bus's options on the road, by simulating the day onward from the present."""
