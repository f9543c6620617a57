"""Live measurements from a device, which is only ever read, and their recording."""
