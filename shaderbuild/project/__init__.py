"""What is to be built: the manifest, packages, the variant space and the sources."""
