# cmake -S example_project -B build/cmake -Dshaderbuild_DIR="$(shaderbuild cmake-dir)"
# cmake --build build/cmake && build/cmake/shader_info
cmake_minimum_required(VERSION 3.20)
project(shaderbuild_example LANGUAGES C)

find_package(shaderbuild CONFIG REQUIRED)

# Every variant of every pipeline, in one file to ship.
shaderbuild_add_project(shaders MANIFEST ../shaderbuild.toml PACK example.shaderpack)

# One shader compiled into the program, with its bindings and structs.
shaderbuild_add_shader(blur SOURCE shaders/blur.wesl OUTPUTS blur.h)

add_executable(shader_info shader_info.c)
target_compile_features(shader_info PRIVATE c_std_11)
target_compile_definitions(shader_info PRIVATE "PACK_PATH=\"$<TARGET_PROPERTY:shaders,SHADERBUILD_PACK>\"")
target_link_libraries(shader_info PRIVATE shaders blur shaderbuild::pack)
