"""What a proposed change would do, and the smallest change that cures a violation."""
