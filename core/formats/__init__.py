"""Reading what people and their programs write."""
