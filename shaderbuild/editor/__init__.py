"""The language server. It only translates: the answers come from `compiler/insight/` and from the build's own check."""
