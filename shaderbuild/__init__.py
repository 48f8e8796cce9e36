"""An incremental shader compiler and build daemon."""
