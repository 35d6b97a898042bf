"""What a dialog can offer from the layers that are chosen in it."""
