"""The Processing algorithms: each reads layers, calls `core`, and writes what comes back."""
