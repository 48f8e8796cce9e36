# meson setup build/meson example_project
# meson compile -C build/meson && build/meson/shader_info
project('shaderbuild_example', 'c', default_options: ['c_std=c11'], meson_version: '>=0.60')

shaderbuild = find_program('shaderbuild')
pack_reader = declare_dependency(
  compile_args: '-I' + run_command(shaderbuild, 'include-dir', check: true).stdout().strip(),
)

# The stamp must be the first output. The cache stays in the build folder.
tracking = [
  '--stamp', '@OUTPUT0@',
  '--depfile', '@DEPFILE@',
  '--cache', meson.project_build_root() / '.shaderbuild/cache.db',
]

# Every variant of every pipeline, in one file to ship.
shaders = custom_target(
  'shaders',
  input: '../shaderbuild.toml',
  output: ['shaders.stamp', 'example.shaderpack'],
  depfile: 'shaders.d',
  command: [shaderbuild, 'pack', '--manifest', '@INPUT@', '-o', '@OUTPUT1@', tracking],
  build_by_default: true,
)

# One shader compiled into the program, with its bindings and structs.
blur = custom_target(
  'blur',
  input: 'shaders/blur.wesl',
  output: ['blur.stamp', 'blur.h'],
  depfile: 'blur.d',
  command: [shaderbuild, 'compile', '@INPUT@', '-o', '@OUTPUT1@', tracking],
)

executable(
  'shader_info',
  'shader_info.c',
  blur[1],
  c_args: '-DPACK_PATH="@0@"'.format(shaders[1].full_path().replace('\\', '/')),
  dependencies: pack_reader,
)
