"""Wells that give only a lower or an upper bound."""
