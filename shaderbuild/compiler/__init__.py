"""The compiler as the build shell sees it: requests in, findings and outputs out."""
