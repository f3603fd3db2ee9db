"""Which lane to drive in, and the steering that gets there."""
