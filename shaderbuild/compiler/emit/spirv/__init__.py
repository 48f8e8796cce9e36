"""SPIR-V 1.3 for Vulkan 1.1.

`definitions` and `entry` make one relocatable fragment for each definition, and `linker` joins fragments into a module.
"""
