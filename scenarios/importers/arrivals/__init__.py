"""From observed stop times to a scenario whose traffic is fitted to them."""
