"""The driver and the workloads of utils/bench."""
