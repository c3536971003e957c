"""What results mean in law: violations, obligations, permits, and their history."""
