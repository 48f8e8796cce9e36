"""What an application needs to use built shaders. Nothing here imports the compiler."""

from shaderbuild.runtime.errors import LibraryError, PackError, VariantNotFoundError
from shaderbuild.runtime.library import Library
from shaderbuild.runtime.shader import Shader

__all__ = ["Library", "LibraryError", "PackError", "Shader", "VariantNotFoundError"]
