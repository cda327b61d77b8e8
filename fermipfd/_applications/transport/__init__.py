"""Time-resolved transport through a wire between wide-band leads."""
