"""The shell around the compiler: manifests, files, outputs and watching."""
