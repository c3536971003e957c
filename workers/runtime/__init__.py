"""What all background work relies on: leases, time limits, crash isolation and log context."""
