"""Plans a build and runs it, here or in workers."""
