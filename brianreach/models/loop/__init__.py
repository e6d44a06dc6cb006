"""The parts of `SpikingCortex`, and the loop that joins them."""
