"""The time loop, its step control and its state, for any model."""
