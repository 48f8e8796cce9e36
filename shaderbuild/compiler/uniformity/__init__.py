"""WGSL's uniformity analysis, on instances: a graph for each function, and small summaries between functions."""
