"""Questions put to the live register that change nothing: what-if, remedies, headroom, explanations."""
