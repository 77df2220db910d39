"""The SimPy simulation of a frame. It owns time, buffers and accounting; no other package knows SimPy."""
