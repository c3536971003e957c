"""Rule sets: limits, factors and periods as data, each value with its source and standing."""
