"""Changes real certificates one item at a time, and judges those that the checker still accepts."""
