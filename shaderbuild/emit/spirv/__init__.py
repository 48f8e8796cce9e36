"""SPIR-V for Vulkan."""
