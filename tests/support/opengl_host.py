"""As much of wgpu's interface as the example's renderer uses, on OpenGL. All that it knows comes from reflection."""

from types import SimpleNamespace

import moderngl

from tests.support.translated import facts_of, with_macros

_FORMATS = {"rgba16float": ("f2", None), "rgba8unorm": ("f1", None), "rgba8unorm-srgb": ("f1", 0x8C43)}
_FRAMEBUFFER_SRGB = 0x8DB9
_TO_TEXTURE = "SHADERBUILD_TO_TEXTURE"


class Texture:
    def __init__(self, gl, size, format):
        self.size = size
        self.width, self.height, _ = size
        if format == "depth32float":
            self.own = gl.depth_texture(size[:2])
        else:
            self.own = gl.texture(size[:2], 4, dtype=_FORMATS[format][0], internal_format=_FORMATS[format][1])

    def create_view(self):
        return self.own


class Device:
    """It is its own queue, encoder and pass, and runs each command at once."""

    def __init__(self, gl):
        self.gl = gl
        self.queue = self
        self._nearest = gl.sampler(filter=(moderngl.NEAREST, moderngl.NEAREST))
        gl.enable_direct(_FRAMEBUFFER_SRGB)

    def submit(self, commands):
        pass

    def read_texture(self, source, layout, size):
        return source["texture"].own.read()

    def write_texture(self, target, data, layout, size):
        target["texture"].own.write(data.tobytes())

    def create_sampler(self, min_filter, mag_filter, address_mode_u=None, address_mode_v=None):
        filters = tuple(getattr(moderngl, each.upper()) for each in (min_filter, mag_filter))
        return self.gl.sampler(filter=filters, repeat_x=address_mode_u == "repeat", repeat_y=address_mode_v == "repeat")

    def create_texture(self, size, format, usage):
        return Texture(self.gl, size, format)

    def create_buffer_with_data(self, data, usage):
        return self.gl.buffer(bytes(data) + bytes(-len(data) % 16))

    def create_command_encoder(self):
        return self

    begin_compute_pass = finish = end = create_command_encoder

    def begin_render_pass(self, color_attachments, depth_stencil_attachment=None):
        depth = depth_stencil_attachment and depth_stencil_attachment["view"]
        framebuffer = self.gl.framebuffer([each["view"] for each in color_attachments], depth)
        framebuffer.use()
        framebuffer.clear()
        return self

    def set_pipeline(self, pipeline):
        self._pipeline, self._vertices = pipeline, None

    def set_vertex_buffer(self, slot, buffer):
        self._vertices = buffer

    def set_bind_group(self, index, given):
        for each in self._pipeline.resources:
            resource, slot = given[each["binding"]], each["slot"]
            if each["kind"] == "texture":
                resource.own.use(slot)
                (given[each["sampler"]] if each["sampler"] else self._nearest).use(slot)
            elif each["kind"] == "image":
                resource.own.bind_to_image(slot)
            elif each["kind"] == "uniform_buffer":
                resource.bind_to_uniform_block(slot)
            else:
                resource.bind_to_storage_buffer(slot)

    def dispatch_workgroups(self, *counts):
        self._pipeline.program.run(*counts)
        self.gl.memory_barrier()

    def draw(self, count):
        gl, pipeline = self.gl, self._pipeline
        gl.enable_only(moderngl.DEPTH_TEST * pipeline.tests_depth | moderngl.CULL_FACE * pipeline.culls)
        gl.depth_func, gl.front_face = "<=", "cw"
        array = gl.vertex_array(pipeline.program, [])
        for location, size, offset in pipeline.attributes:
            array.bind(location, "f", self._vertices, f"{size}f", offset=offset, stride=pipeline.stride)
        array.render(vertices=count)


class Shader:
    def __init__(self, shader):
        self._shader = shader

    def __getattr__(self, name):
        return getattr(self._shader, name)

    def _stages(self, constants, *stages):
        entries = [next(each for each in self.reflection["entry_points"] if each["stage"] == stage) for stage in stages]
        codes = [with_macros(self._shader, "glsl", each["name"], constants, _TO_TEXTURE) for each in entries]
        return entries, codes, [one for each in entries for one in facts_of(self, "glsl", each["name"])["resources"]]

    def compute_pipeline(self, device, source):
        _, codes, resources = self._stages(None, "compute")
        return SimpleNamespace(program=device.gl.compute_shader(*codes), resources=resources)

    def render_pipeline(self, device, source, targets, constants=None, depth_stencil=None, primitive=None):
        (vertex, _), codes, resources = self._stages(constants, "vertex", "fragment")
        inputs = [each for each in vertex["inputs"] if "location" in each]
        layout = self.vertex_dtype() if inputs else None
        return SimpleNamespace(
            program=device.gl.program(*codes),
            resources=resources,
            tests_depth=bool(depth_stencil),
            culls=bool(primitive),
            attributes=[
                (each["location"], *layout[each["name"]].shape, layout.fields[each["name"]][1]) for each in inputs
            ],
            stride=layout.itemsize if inputs else 0,
        )

    def bind_groups(self, device, pipeline, resources):
        return [resources]


class Library:
    def __init__(self, library):
        self._library = library

    def get(self, pipeline, select):
        return Shader(self._library.get(pipeline, select))
