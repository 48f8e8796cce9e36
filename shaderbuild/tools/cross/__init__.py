"""MSL, HLSL and GLSL, through SPIRV-Cross. A module for each language prepares the words and mends the text."""
