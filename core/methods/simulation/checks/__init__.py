"""What a simulation says of itself: its assumptions, how well it keeps them, and where its range comes from."""
